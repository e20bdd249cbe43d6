"""Hardware PWM through the kernel's sysfs interface."""

import threading
import time

import pytest
import service
from shell import eventually, read_number, run, write_number

import rig

pytestmark = pytest.mark.usefixtures("board")


def channel():
    names = ("period", "duty_cycle", "enable")
    return tuple(read_number(rig.pwm_chip() / "pwm0" / name) for name in names)


def test_tps61185_duty_and_enable():
    service.start(notebook={})
    service.set_level("notebook", 1000)
    assert channel() == (1_000_000, 1_000_000, 1)
    service.set_level("notebook", 500)
    assert channel()[1] == pytest.approx(500_000, rel=0.01)
    service.set_level("notebook", 1)
    assert 5000 <= channel()[1] <= 6000
    assert rig.is_high("NOTEBOOK_EN")

    service.set_power("notebook", 4)
    assert channel() == (1_000_000, 0, 1)
    last_edge = rig.edges("NOTEBOOK_EN")[-1]
    assert not last_edge.high
    assert rig.pwm_states()[-1].ns < last_edge.ns
    assert not any(0 < state.duty_ns < 5000 for state in rig.pwm_states())

    # FAULT is high in shutdown too, where it means nothing.
    time.sleep(2)
    assert service.get("notebook", "Faults") == []


def test_a_channel_left_with_a_longer_period_is_taken_over():
    write_number(rig.pwm_chip() / "export", 0)
    write_number(rig.pwm_chip() / "pwm0/period", 8_000_000)
    write_number(rig.pwm_chip() / "pwm0/duty_cycle", 6_000_000)
    service.start(notebook={"pwm": f"{rig.pwm_chip().name}:0", "default_brightness": 1000})
    assert channel() == (1_000_000, 1_000_000, 1)


def test_a_new_export_is_driven_although_udev_is_slow(journal):
    def release_udev():
        eventually((rig.pwm_chip() / "pwm0").exists, seconds=20)
        time.sleep(0.7)
        run("udevadm", "control", "--start-exec-queue")

    run("udevadm", "control", "--stop-exec-queue")
    late = threading.Thread(target=release_udev)
    late.start()
    try:
        service.start(notebook={"default_brightness": 1000})
    finally:
        late.join()
        run("udevadm", "control", "--start-exec-queue")
    assert channel() == (1_000_000, 1_000_000, 1)
    assert not journal.lines_with("Permission denied")


def test_a_latched_fault_is_restarted_a_few_times_and_then_waits_to_be_cleared():
    service.start(notebook={})
    since = time.monotonic_ns()
    rig.control("gpio_fault", 1)
    eventually(lambda: service.get("notebook", "Faults"), ["fault-pin"])

    time.sleep(90)
    restarts = [edge for edge in rig.edges("NOTEBOOK_EN", since) if edge.high]
    assert 1 <= len(restarts) <= 10
    assert time.monotonic_ns() - restarts[-1].ns > 30e9
    assert service.get("notebook", "ActualBrightness") == 0

    rig.control("gpio_fault", 0)
    service.call("notebook", "ClearFaults")
    eventually(lambda: service.get("notebook", "ActualBrightness"), 500)
    assert service.get("notebook", "Faults") == []
    assert rig.is_high("NOTEBOOK_EN")
