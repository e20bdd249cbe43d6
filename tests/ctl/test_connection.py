"""How wledctl reaches the bus."""

import subprocess
import sys

import pytest

from samples import ROOT
from wledd.ctl.client import Client
from wledd.ctl.errors import Failure


def test_addresses(box, monkeypatch):
    escaped = box.address.replace("/", "%2f")
    for address in (f"{escaped},guid=0", f"unix:path={box.folder}/no;{box.address}"):
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        assert Client(session=True).ask_bus("NameHasOwner", "a.b") == (False,)
    for address in ("nonsense", "unix:path=%zz"):
        monkeypatch.setenv("DBUS_SESSION_BUS_ADDRESS", address)
        with pytest.raises(Failure, match="names no Unix socket"):
            Client(session=True)


def test_the_everyday_commands_import_nothing_costly():
    code = "import sys, wledd.ctl.main, wledd.ctl.everyday; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-S", "-c", code], cwd=ROOT, text=True)
    assert not {"re", "typing", "enum", "socket", "json", "collections"} & set(loaded.split())
