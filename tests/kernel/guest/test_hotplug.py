"""Devices that come late, go away, change their number or stop answering."""

import subprocess
import time

import easyscale
import pytest
import service
from shell import attempt, eventually, read_number

import rig

pytestmark = pytest.mark.usefixtures("board")

BRIDGE = {"i2c_bus": "rig bridge", "enable_gpio": None, "default_brightness": 60}


def faults(light):
    return service.get(light, "Faults")


def line_holders():
    folders = [f"/proc/{pid}/fd" for pid in (1, service.unit_property("MainPID"))]
    return attempt("find", *folders, "-lname", "anon_inode:gpio-line").stdout.split()


def test_devices_that_appear_late_are_picked_up(journal):
    rig.control("gpio_plug", 0)
    rig.control("pwm_plug", 0)
    service.start(
        panel=BRIDGE,
        lamp={"default_brightness": 9},
        notebook={"default_brightness": 1000},
        tablet={},
    )
    pid = service.unit_property("MainPID")
    for light in ("panel", "lamp", "notebook"):
        assert faults(light) == ["unreachable"]
        assert service.get(light, "ActualBrightness") == 0
    assert journal.lines_with("rig bridge", "i2cdetect")
    service.set_level("tablet", 800)
    assert rig.register(rig.LM36274, 0x05) == 100

    time.sleep(3)
    rig.control("i2c_plug", 20)
    rig.control("gpio_plug", 1)
    rig.control("pwm_plug", 1)
    eventually(lambda: faults("panel") + faults("lamp") + faults("notebook"), [])
    assert rig.panel_level() == 60
    assert easyscale.step("LAMP_CTRL") == 9
    assert read_number(rig.pwm_chip() / "pwm0/duty_cycle") == 1_000_000
    assert service.unit_property("MainPID") == pid


@pytest.mark.every_kernel
def test_a_bus_that_vanishes_and_returns_renumbered_gets_the_latest_request():
    rig.control("i2c_plug", 20)
    service.start(panel=BRIDGE, lamp={})
    eventually(rig.panel_level, 60)

    # The kernel cannot remove an adapter until every descriptor for it is closed.
    unplug = subprocess.Popen(["sh", "-c", f"echo 0 >{rig.CONTROLS}/i2c_plug"])
    assert unplug.wait(timeout=5) == 0
    rig.reset_chip(rig.TPS61195)
    eventually(lambda: faults("panel"), ["unreachable"])
    assert attempt("wledctl", "-d", "panel", "set", 33).returncode == 1
    service.set_level("lamp", 5)
    assert easyscale.step("LAMP_CTRL") == 5

    rig.control("i2c_plug", 21)
    eventually(rig.panel_level, 33)
    eventually(lambda: faults("panel"), [])


def test_a_pwm_controller_that_vanishes_and_returns_is_picked_up():
    service.start(notebook={"default_brightness": 1000})
    rig.control("pwm_plug", 0)
    eventually(lambda: faults("notebook"), ["unreachable"])
    rig.control("pwm_plug", 1)
    eventually(lambda: faults("notebook"), [])
    assert read_number(rig.pwm_chip() / "pwm0/duty_cycle") == 1_000_000
    assert rig.is_high("NOTEBOOK_EN")


# Linux 6.1 never frees a controller that was removed with a line in use, and crashes when the
# next one with line names arrives.
@pytest.mark.every_kernel
@pytest.mark.not_on_linux("6.1.")
def test_gpio_and_pwm_controllers_that_vanish_and_return_are_picked_up():
    service.start(lamp={"default_brightness": 9}, notebook={"default_brightness": 1000})
    assert line_holders()
    rig.control("pwm_plug", 0)
    rig.control("gpio_plug", 0)
    eventually(lambda: faults("lamp") + faults("notebook"), ["unreachable"] * 2)
    # An open line would keep the old controller's number taken.
    eventually(line_holders, [])

    rig.control("gpio_plug", 1)
    rig.control("pwm_plug", 1)
    eventually(lambda: faults("lamp") + faults("notebook"), [])
    assert easyscale.history("LAMP_CTRL")[-2:] == [easyscale.OFF, 9]
    assert read_number(rig.pwm_chip() / "pwm0/duty_cycle") == 1_000_000
    assert rig.is_high("NOTEBOOK_EN")


def test_a_refused_transfer_is_retried_and_a_lasting_refusal_is_reported():
    rig.control("i2c_plug", 20)
    service.start(panel=BRIDGE)
    eventually(rig.panel_level, 60)
    rig.control("i2c_refusals", 1)
    service.set_level("panel", 70)
    assert rig.panel_level() == 70

    rig.control("i2c_refusals", 1_000_000)
    refused = attempt("wledctl", "set", 80)
    assert refused.returncode == 1
    assert "/dev/i2c-20" in refused.stderr
    assert faults("panel") == ["unreachable"]
    # Long enough for any back-off to reach its longest wait.
    time.sleep(40)
    rig.control("i2c_refusals", 0)
    eventually(rig.panel_level, 80, seconds=5)
