"""Suspend to RAM through logind. The host wakes the guest."""

import time
from pathlib import Path

import easyscale
import pytest
import service
from shell import eventually, read_number, run

import rig

pytestmark = pytest.mark.usefixtures("board")

HOOK = Path("/usr/lib/systemd/system-sleep/rig")
ASLEEP_AT = Path("/run/rig-asleep-at")
SUSPENDS = "/sys/power/suspend_stats/success"


def suspend(lose_power):
    """Sleep and wake. Returns the time at which the system was about to go down."""
    commands = [f"python3 -Sc 'import time; print(time.monotonic_ns())' >{ASLEEP_AT}"]
    if lose_power:
        commands.append(" ".join(str(word) for word in rig.reset_command(rig.TPS61195)))
    HOOK.parent.mkdir(exist_ok=True)
    HOOK.write_text("\n".join(["#!/bin/sh", '[ "$1" = pre ] || exit 0', *commands, ""]))
    HOOK.chmod(0o755)

    count = read_number(SUSPENDS)
    run("systemctl", "suspend")
    eventually(lambda: read_number(SUSPENDS), count + 1, seconds=60)
    eventually(lambda: "suspend" in run("systemctl", "list-jobs"), False, seconds=20)
    HOOK.unlink()
    return read_number(ASLEEP_AT)


def holds_a_delay_lock():
    locks = run("systemd-inhibit", "--list", "--no-legend").splitlines()
    return any({"wledd", "sleep", "delay"} <= set(lock.split()) for lock in locks)


def test_lights_go_off_for_sleep_and_return_although_the_chip_lost_power():
    service.start(panel={"default_brightness": 60}, lamp={"default_brightness": 9}, notebook={})
    duty_ns = rig.pwm_states()[-1].duty_ns
    for _ in range(2):
        eventually(holds_a_delay_lock)
        asleep = suspend(lose_power=True)
        eventually(rig.panel_level, 60)
        eventually(lambda: rig.is_high("NOTEBOOK_EN") and rig.is_high("LAMP_CTRL"))
        time.sleep(0.1)

        for line in ("LAMP_CTRL", "NOTEBOOK_EN"):
            assert not [edge for edge in rig.edges(line) if edge.ns < asleep][-1].high
        controls = [write for write in rig.writes(rig.TPS61195) if write.register == 1]
        assert not [write for write in controls if write.ns < asleep][-1].value & 1

        awake = [write[1:] for write in rig.writes(rig.TPS61195, asleep)]
        assert awake.index((0, 60)) < awake.index((1, 0x05))
        assert easyscale.step("LAMP_CTRL") == 9
        assert rig.pwm_states()[-1].duty_ns == duty_ns

    assert set(rig.values_written(rig.TPS61195, 0)) <= {0, 60}
    assert set(easyscale.history("LAMP_CTRL")) == {9, easyscale.OFF}
    assert max(state.duty_ns for state in rig.pwm_states()) == duty_ns


def test_a_fade_cut_short_by_sleep_returns_at_its_target():
    service.start(panel={"default_brightness": 250})
    eventually(holds_a_delay_lock)
    service.call("panel", "FadeTo", "uu", 20, 30_000)
    asleep = suspend(lose_power=False)
    eventually(rig.panel_level, 20)
    assert set(rig.values_written(rig.TPS61195, 0, asleep)) == {20}
