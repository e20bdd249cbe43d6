"""Installing, upgrading and removing, in this order, with the screen lit. See ../../run-package."""

import os
import subprocess
from glob import glob
from pathlib import Path

import pytest
import service
from shell import attempt, eventually, run
from test_restart import LitBoard

import rig

(PACKAGE,) = glob("/job/wledd_*.deb")
PIP_SETUP = ("env", "PYTHONPATH=/job/site", "python3", "/job/site/bin/wledd-setup")


def slowly(*command):
    subprocess.run(command, stdin=subprocess.DEVNULL, check=True)


def leftovers():
    places = ("/etc", "/usr/bin", "/usr/lib", "/usr/local", "/usr/share", "/usr/src", "/var/lib")
    skipped = ("-name", "modules", "-prune", "-o", "-name", "include", "-prune", "-o")
    return set(run("find", *places, *skipped, "-name", "*wled*", "-prune", "-print").split())


def owned_by_wledd():
    return run("find", "/dev", "/sys/devices/platform/wledd-rig", "-user", "wledd")


def program():
    return Path(f"/proc/{service.unit_property('MainPID')}/cmdline").read_text().split("\0")


@pytest.fixture(scope="module", autouse=True)
def rig_is_up():
    run("sh", "/job/installed/usr/local/sbin/rig-setup")
    rig.control("backlight_plug", 255)


def test_installing_leaves_a_lit_screen_lit():
    rig.set_register(rig.TPS61195, 0, 102)
    rig.set_register(rig.TPS61195, 1, 0x05)
    service.CONFIG.parent.mkdir()
    service.configure(panel={"enable_gpio": None, "default_brightness": 102})
    config = service.CONFIG.read_text()

    slowly("dpkg", "--install", PACKAGE)
    assert service.systemctl("is-enabled") == "enabled"
    assert run("wledctl", "get") == "102"
    assert {write[1:] for write in rig.writes(rig.TPS61195)} <= {(0, 102), (1, 0x05)}
    assert service.CONFIG.read_text() == config
    assert run("dpkg", "--verify", "wledd").count("/usr/lib") == 0


def test_upgrading_removing_and_installing_again_leave_it_lit():
    service.systemctl("stop")
    board = LitBoard()
    pid = service.unit_property("MainPID")
    slowly("dpkg", "--install", PACKAGE)
    assert service.unit_property("MainPID") not in (pid, "0")
    board.assert_undisturbed()

    slowly("dpkg", "--remove", "wledd")
    board.assert_undisturbed()
    assert attempt("pidof", "wledd").returncode == 1
    assert service.CONFIG.exists() and Path("/var/lib/wledd/state.json").exists()
    assert "system.posix_acl_access" not in os.listxattr(f"/dev/{rig.gpio_chip()}")

    slowly("dpkg", "--install", PACKAGE)
    board.assert_undisturbed()
    board.assert_in_control()


def test_purging_leaves_nothing():
    assert glob("/lib/modules/*/updates/dkms/wledd_backlight.ko*")
    slowly("dpkg", "--purge", "wledd", "wledd-dkms")
    assert leftovers() == set()
    assert not glob("/lib/modules/*/updates/dkms/*")
    assert rig.is_high("PANEL_EN")


def light_the_release():
    """Its files, and then the steps that its installer takes on a running system."""
    service.release_everything()
    slowly("tar", "-xf", "/job/files.tar", "-C", "/", "--keep-directory-symlink")
    run("rm", "-f", *glob("/run/systemd/system/wledd-hold.*"))
    run("systemd-sysusers", "/usr/local/lib/sysusers.d/wledd.conf")
    run("systemctl", "enable", "wledd.service")
    run("systemctl", "reload", "dbus.service")
    run("udevadm", "control", "--reload")
    run("udevadm", "trigger", "--settle", "-s", "i2c-dev", "-s", "gpio", "-s", "pwm")
    run("chown", "wledd", "/sys/class/backlight/rig_video/brightness")
    board = LitBoard()
    assert owned_by_wledd()
    return board


def test_the_package_replaces_the_first_release_without_a_blink():
    board = light_the_release()
    config = service.CONFIG.read_text()
    slowly("dpkg", "--install", PACKAGE)

    board.assert_undisturbed()
    assert "/usr/bin/wledd" in program()
    assert service.CONFIG.read_text() == config
    assert not [path for path in leftovers() if path.startswith(("/usr/local", "/etc/dbus-1"))]
    assert glob("/etc/systemd/system/*.wants/wledd.service") == [
        "/etc/systemd/system/sysinit.target.wants/wledd.service"
    ]
    assert Path("/usr/share/polkit-1/actions/org.wledd.backlight.policy").exists()
    eventually(owned_by_wledd, "")
    board.assert_in_control()

    refusal = attempt(*PIP_SETUP)
    assert refusal.returncode and "Debian package" in refusal.stderr
    slowly("dpkg", "--purge", "wledd")


def test_wledd_setup_replaces_the_first_release_without_a_blink():
    """It runs the script of `make install`, with a copy in place of the build."""
    board = light_the_release()
    slowly(*PIP_SETUP)
    board.assert_undisturbed()
    assert "--wait-for-bus" in program()
    assert run("pidof", "wledd") == service.unit_property("MainPID")
    eventually(owned_by_wledd, "")
    board.assert_in_control()


def test_that_installation_lights_the_screen_once_its_python_has_gone():
    service.release_everything()
    run("systemctl", "stop", "wledd-grant.service")
    run("wledd-setup", "revoke")
    assert not rig.is_high("PANEL_EN")
    python = Path("/usr/bin/python3").resolve()
    gone = [python, Path("/usr/lib", python.name), *Path("/usr/lib").glob("*/libexpat.so.1*")]
    for path in gone:
        path.rename(f"/root/gone-{path.parent.name}-{path.name}")
    try:
        service.start(panel={}, lamp={}, notebook={})
        run("wledctl", "-d", "panel", "set", 55)
        assert rig.is_high("PANEL_EN") and rig.panel_level() == 55
    finally:
        for path in gone:
            Path(f"/root/gone-{path.parent.name}-{path.name}").rename(path)
