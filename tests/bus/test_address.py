"""The daemon and wledctl find the bus by the same rules."""

import pytest

from samples import PANEL, toml
from wledd.bus import address


@pytest.mark.parametrize("box", ["dbus-daemon"], indirect=True)
@pytest.mark.parametrize("way", ["runtime folder", "second address"])
def test_both_find_the_session_bus(box, way):
    (runtime := box.folder / "a,b;c%d é").mkdir()
    (runtime / "bus").symlink_to(box.folder / "bus")
    listed = f"tcp:port=1;unix:path={box.folder}/none;{box.address}"
    box.env["XDG_RUNTIME_DIR"] = str(runtime)
    box.env["DBUS_SESSION_BUS_ADDRESS"] = "" if way == "runtime folder" else listed
    box.start(toml(panel=PANEL), flags=("--simulate", "--session"))
    assert box.ctl("--session", "get") == "128\n"


def test_with_no_bus_in_the_runtime_folder_the_displays_is_tried(tmp_path, monkeypatch):
    monkeypatch.delenv("DBUS_SESSION_BUS_ADDRESS", raising=False)
    for name, value in dict(HOME=tmp_path, XDG_RUNTIME_DIR=tmp_path, DISPLAY="host:7.0").items():
        monkeypatch.setenv(name, str(value))
    monkeypatch.setattr(address, "MACHINE_ID", tmp_path / "id")
    usual = bytes(tmp_path / "bus")
    assert address.socket_names(session=True) == [usual]

    (tmp_path / "id").write_text("abc\n")
    (notes := tmp_path / ".dbus/session-bus").mkdir(parents=True)
    (notes / "abc-7").write_text(
        "# a comment\nDBUS_SESSION_BUS_ADDRESS='unix:abstract=/x,guid=0'\n"
    )
    assert address.socket_names(session=True) == [b"\0/x", usual]
    (tmp_path / "bus").touch()
    assert address.socket_names(session=True) == [usual]
