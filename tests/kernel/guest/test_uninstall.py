"""`make uninstall` on the running system."""

import time
from pathlib import Path

import pytest
import service
from shell import run

import rig

pytestmark = [pytest.mark.last, pytest.mark.from_source, pytest.mark.usefixtures("board")]


def test_uninstalling_leaves_the_screen_lit_and_only_config_and_state_behind():
    service.start(panel={"desktop": "module"})
    service.set_level("panel", 99)
    run("make", "-C", "/root/wledd", "uninstall")
    time.sleep(2)

    assert rig.panel_level() == 99
    assert [edge.high for edge in rig.edges("PANEL_EN")] == [True]
    places = ("/etc", "/usr/local", "/usr/share/dbus-1", "/usr/share/polkit-1", "/var/lib/dkms")
    assert run("find", *places, "-name", "*wled*", "-prune") == "/etc/wledd"
    assert not list(Path("/usr/src").glob("wledd*"))
    assert not list(Path("/lib/modules").glob("*/updates/dkms/*"))
    assert not Path("/sys/module/wledd_backlight").exists()
    assert list(Path("/var/lib/wledd").iterdir())
