"""Programs that import a release's modules keep working."""

import inspect
import re
import subprocess
import sys
from importlib import import_module

import pytest

from samples import ROOT
from wledd import moves

LISTING = re.sub(r"^#.*\n", "", (ROOT / "tests/released_api.txt").read_text(), flags=re.M)
RELEASED = dict(re.findall(r"^(\S+)\n((?:  .*\n)*)", LISTING, re.M))


def check_call(function, parameters):
    """The fullest and the barest call that the release took must both still bind."""
    signature = inspect.signature(function)
    for words in (parameters, [word for word in parameters if "?" not in word]):
        by_keyword = {word.rstrip("=?"): None for word in words if "=" in word}
        signature.bind(*(None for word in words if "=" not in word), **by_keyword)
        signature.bind(**{word.rstrip("=?"): None for word in words})


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_module_has_its_classes_and_functions(name):
    module = import_module(name)
    for member, call, parameters, methods in re.findall(r"  (\w+)(\((.*)\))?(.*)", RELEASED[name]):
        found = getattr(module, member)
        assert [each for each in methods.split() if not hasattr(found, each)] == [], member
        if call:
            check_call(found, parameters.split())


def test_every_move_is_of_something_released():
    assert {old.partition(":")[0] for old in moves.MOVES} <= RELEASED.keys()


@pytest.mark.parametrize(
    "code",
    [
        "import wledd.table; wledd.table.ConfigError",
        "from wledd import curves; curves.nearest",
        "from wledd.curves import *; nearest",
        "from wledd import config; config.load",
        "from wledd.config import LightConfig, read_lights",
        "from wledd.ctl import svg; svg.document",
    ],
)
def test_each_form_of_import_works_first_thing(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_patch_by_the_old_name_reaches_the_new_home(monkeypatch):
    monkeypatch.setattr("wledd.state.DELAY_S", 123)
    assert import_module("wledd.light.state").DELAY_S == 123


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("wledd.nothing")
    with pytest.raises(AttributeError, match="nothing"):
        import_module("wledd.curves").nothing  # noqa: B018
