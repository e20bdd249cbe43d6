"""Programs that import a release's modules keep working."""

import ast
import copy
import dataclasses
import inspect
import os
import subprocess
import sys
from importlib import import_module

import pytest

from released.listing import RELEASES, calls, decorators, definitions, modules
from wledd.released.homes import HOMES, RENAMED

FUNCTION = ast.FunctionDef | ast.AsyncFunctionDef
RELEASED = [(release, name) for release in RELEASES for name in modules(release)]


def function_faults(found, node):
    found = getattr(found, "__func__", found)
    for places, named in calls(node):
        try:
            inspect.signature(found).bind(*places, **dict.fromkeys(named))
        except TypeError as error:
            yield f"takes other arguments: {error}"


def record_faults(found, node, fields):
    if "dataclass" in decorators(node) or "frozen" in decorators(node):
        if not dataclasses.is_dataclass(found):
            yield "is no dataclass"
            return
        if found.__dataclass_params__.frozen != ("frozen" in decorators(node)):
            yield "is not frozen as it was"
    elif "NamedTuple" not in map(ast.unparse, node.bases):
        return
    plain = next((base for base in found.__mro__ if "_fields" in vars(base)), found)
    parameters = inspect.signature(plain).parameters
    yield from (f"has no field {name}" for name in fields if name not in parameters)
    if "kw_only" in decorators(node) or (node.bases and not issubclass(found, tuple)):
        return
    if list(found.__match_args__[: len(fields)]) != fields:
        yield "has its fields in another order"
    for name in parameters.keys() - fields:
        if parameters[name].default is inspect.Parameter.empty:
            yield f"needs a new argument, {name}"


def class_faults(found, node):
    fields = []
    for name, member in definitions(node.body):
        if isinstance(member, ast.AnnAssign) and "ClassVar" not in ast.unparse(member.annotation):
            fields.append(name)
        elif isinstance(member, ast.AnnAssign) and not member.value:
            continue
        elif not hasattr(found, name):
            yield f"has no {name}"
        elif isinstance(member, FUNCTION) and "setter" in decorators(member):
            continue
        elif isinstance(member, FUNCTION) and "property" not in decorators(member):
            faults = function_faults(getattr(found, name), member)
            yield from (f"{name} {fault}" for fault in faults)
    for member in node.body:
        if isinstance(member, FUNCTION) and member.name == "__init__":
            yield from function_faults(found.__init__, member)
    yield from record_faults(found, node, fields)


def faults(module, tree):
    for name, node in definitions(tree.body):
        if not hasattr(module, name):
            yield f"{name} is gone"
        elif isinstance(node, ast.ClassDef):
            yield from (f"{name} {each}" for each in class_faults(getattr(module, name), node))
        elif isinstance(node, FUNCTION):
            yield from (f"{name} {each}" for each in function_faults(getattr(module, name), node))


@pytest.mark.parametrize(("release", "name"), RELEASED)
def test_a_released_module_has_its_classes_functions_and_constants(release, name):
    module = import_module(name)
    assert os.path.isfile(module.__file__)
    assert not (found := sorted(set(faults(module, modules(release)[name])))), "; ".join(found)


def test_a_named_tuple_unpacks_as_in_the_last_release_that_had_it():
    shapes = {
        getattr(import_module(module), name): tuple(
            field for field, member in definitions(node.body) if isinstance(member, ast.AnnAssign)
        )
        for release, module in RELEASED
        for name, node in definitions(modules(release)[module].body)
        if isinstance(node, ast.ClassDef) and "NamedTuple" in map(ast.unparse, node.bases)
    }
    assert import_module("wledd.config.rules").IdleConfig in shapes
    assert {found: found._fields for found in shapes} == shapes


def test_a_tuples_new_field_has_no_position_but_counts():
    from wledd.config.rules import IdleConfig

    values = (30, 10, 60, False, ("*",))
    plain, lifting = IdleConfig(*values), IdleConfig(*values, lift_for_s=5)
    assert tuple(lifting) == plain == values
    assert plain != lifting
    assert len({plain, lifting, lifting._replace(lift_for_s=0)}) == 2
    assert copy.deepcopy(lifting)._replace(swallow=True).lift_for_s == 5
    with pytest.raises(TypeError, match="lift"):
        IdleConfig(*values, lift=5)


def test_the_table_holds_only_what_was_released():
    listed = {"wledd." + old.partition(":")[0] for old in (*HOMES, *RENAMED)}
    assert listed <= {name for _, name in RELEASED}


def test_a_record_of_the_first_release_is_still_a_dataclass():
    from wledd.faults import Status

    @dataclasses.dataclass(frozen=True)
    class Longer(Status):
        note: str = ""

    status = Longer(frozenset({"open"}), note="mine")
    with pytest.raises(dataclasses.FrozenInstanceError):
        status.dark = True
    match status:
        case Status(found):
            assert (found, status.note) == ({"open"}, "mine")
        case _:
            pytest.fail("it does not match by position")


@pytest.mark.parametrize(
    "code",
    [
        "import wledd.table; wledd.table.ConfigError",
        "from wledd import curves; curves.nearest",
        "from wledd.light import curves; curves.nearest",
        "from wledd.light.curves import *; nearest",
        "from wledd import config; config.load",
        "from wledd.config import ConfigError, LightConfig, read_lights",
        "from wledd.ctl import svg; svg.document",
        "from wledd.host import sleep; sleep.follow_logind",
        "import wledd.host.log; wledd.host.log.set_up",
        "from wledd.daemon import Daemon, Options, run",
        "from wledd.chips.lp855x import configure",
        "import pickle; pickle.loads(b'cwledd.faults\\nStatus\\n)R.').faults",
    ],
)
def test_each_form_of_import_works_first_thing(code):
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


@pytest.mark.parametrize("base", ["Sensor", "LightSensor", "HeatSensor"])
def test_a_sensor_of_ones_own_still_reads(base, tmp_path):
    class Mine(getattr(import_module("wledd.host.sensors"), base)):
        kind, unit, span, file_units = "meter", "lux", (0, 100), 10

        def _candidates(self):
            yield ["first"], lambda: 1.0
            yield ["second"], lambda: 2.0

    (file := tmp_path / "value").write_text("30")
    assert [Mine(name).read() for name in ("auto", "second", str(file))] == [1, 2, 3]


def test_what_never_existed_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        import_module("wledd.nothing")
    with pytest.raises(AttributeError, match="nothing"):
        import_module("wledd.light.curves").nothing  # noqa: B018
