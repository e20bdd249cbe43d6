"""Stops, restarts and crashes must not show on the screen."""

import time

import easyscale
import pytest
import service
from shell import attempt, eventually, run

import rig

pytestmark = pytest.mark.usefixtures("board")

LEVELS = {"panel": 37, "lamp": 9, "notebook": 250, "phone": 803}
ENABLE_LINES = ("PANEL_EN", "NOTEBOOK_EN", "PHONE_EN")


class LitBoard:
    """Four lights at levels that are not their defaults, watched from now on."""

    def __init__(self):
        service.start(panel={}, lamp={}, notebook={}, phone={})
        for name, level in LEVELS.items():
            service.set_level(name, level)
        self._since = time.monotonic_ns()
        self._steps = len(easyscale.history("LAMP_CTRL"))
        self._pwm = rig.pwm_states()[-1][1:]

    def assert_undisturbed(self):
        since = self._since
        for line in ENABLE_LINES:
            assert rig.is_high(line), line
            assert rig.edges(line, since) == [], line
        assert set(easyscale.history("LAMP_CTRL")[self._steps - 1 :]) == {LEVELS["lamp"]}
        assert {state[1:] for state in rig.pwm_states(since)} <= {self._pwm}
        assert {write[1:] for write in rig.writes(rig.TPS61195, since)} <= {(0, 37), (1, 0x05)}
        assert set(rig.values_written(rig.LM36923, 0x19, since)) <= {LEVELS["phone"] >> 3}
        assert set(rig.values_written(rig.LM36923, 0x10, since)) <= {0x0F}
        assert not rig.values_written(rig.LM36923, 0x01, since)

    def assert_in_control(self):
        assert {name: service.get(name, "ActualBrightness") for name in LEVELS} == LEVELS
        service.set_level("lamp", 22)
        assert easyscale.step("LAMP_CTRL") == 22


@pytest.mark.every_kernel
def test_a_restart_and_then_a_crash_leave_no_gap():
    board = LitBoard()
    service.systemctl("restart")
    board.assert_undisturbed()

    pid = service.unit_property("MainPID")
    run("kill", "-KILL", pid)
    service.await_successor(pid)
    board.assert_undisturbed()
    board.assert_in_control()


def test_a_crash_right_after_a_change_leaves_no_gap():
    board = LitBoard()
    pid = service.unit_property("MainPID")
    run("kill", "-KILL", pid)
    service.await_successor(pid)
    board.assert_undisturbed()
    board.assert_in_control()


def test_the_watchdog_replaces_only_a_daemon_that_hangs():
    board = LitBoard()
    pid = service.unit_property("MainPID")
    time.sleep(45)
    assert service.unit_property("MainPID") == pid

    run("kill", "-STOP", pid)
    service.await_successor(pid, seconds=45)
    board.assert_undisturbed()
    board.assert_in_control()


def test_a_stop_leaves_the_lights_lit_and_the_service_stopped():
    board = LitBoard()
    for _ in range(2):
        service.systemctl("stop")
        run("systemctl", "daemon-reload")
        time.sleep(5)
        assert service.unit_property("ActiveState") == "inactive"
        board.assert_undisturbed()
        service.systemctl("start")
    board.assert_undisturbed()
    board.assert_in_control()

    # This also shows that the rig would have seen a gap.
    service.systemctl("stop")
    run("systemctl", "stop", "wledd-hold.socket")
    eventually(lambda: any(rig.is_high(line) for line in (*ENABLE_LINES, "LAMP_CTRL")), False)


@pytest.mark.parametrize("unit", ["wledd-hold.socket", "wledd-hold.service"])
def test_many_starts_in_quick_succession_do_not_cost_the_hold_on_the_lines(unit):
    for _ in range(6):  # by default, systemd refuses a sixth start within 10 s
        attempt("systemctl", "start", unit)
        attempt("systemctl", "stop", unit)
    service.start(panel={})
    service.systemctl("stop")
    time.sleep(1)
    assert [edge.high for edge in rig.edges("PANEL_EN")] == [True]


@pytest.mark.parametrize("signal", ["TERM", "KILL"])
def test_coming_back_to_a_bad_config_leaves_the_lights_lit(signal):
    board = LitBoard()
    good = service.CONFIG.read_text()
    service.CONFIG.write_text("[backlight")
    run("kill", f"-{signal}", service.unit_property("MainPID"))
    eventually(lambda: service.unit_property("ActiveState"), "failed", seconds=20)
    time.sleep(1)
    board.assert_undisturbed()

    service.CONFIG.write_text(good)
    service.systemctl("start")
    board.assert_undisturbed()


def test_on_stop_off_switches_the_lights_off():
    service.start(panel={"on_stop": "off"}, lamp={"on_stop": "off"})
    service.systemctl("stop")
    assert rig.panel_level() == 0
    assert not rig.is_high("LAMP_CTRL")


def test_a_stop_while_blanked_comes_back_lit_and_above_the_floor():
    service.start(panel={}, phone={})
    service.set_level("panel", 90)
    service.set_power("panel", 4)
    service.set_level("phone", 1)
    service.release_everything()

    service.systemctl("start")
    assert rig.panel_level() == 90
    assert service.get("phone", "ActualBrightness") in (20, 21)
    assert attempt("test", "-O", "/var/lib/wledd", user="wledd").returncode == 0
