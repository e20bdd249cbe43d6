"""A boot that waits in its initramfs, and then enters rescue mode. See ../../run-package."""

from pathlib import Path

import easyscale
import service
from shell import attempt, eventually, run

import rig

ENABLE_LINES = ("PANEL_EN", "NOTEBOOK_EN", "PHONE_EN")


def prompt_ended_ns():
    return round(float(Path("/run/at-prompt").read_text().split()[0]) * 1e9)


def test_the_lights_came_on_while_the_initramfs_waited():
    before = prompt_ended_ns()
    assert [write.value for write in rig.writes(rig.TPS61195) if write.ns < before][:1] == [102]
    for line in ENABLE_LINES:
        assert [edge.high for edge in rig.edges(line) if edge.ns < before] == [True], line
    assert any(state.duty_ns and state.enabled for state in rig.pwm_states() if state.ns < before)
    assert rig.edges("LAMP_CTRL")[-1].ns < before


def test_the_service_runs_in_rescue_mode_with_no_bus():
    eventually(lambda: service.unit_property("ActiveState"), "active", seconds=60)
    assert run("systemctl", "is-active", "rescue.target") == "active"
    assert not Path("/run/dbus/system_bus_socket").exists()
    assert service.unit_property("NRestarts") == "0"


def test_it_took_over_with_no_gap_and_no_flash():
    eventually(lambda: attempt("pgrep", "--full", "wledd.system.early").returncode, 1)
    for line in ENABLE_LINES:
        assert [edge.high for edge in rig.edges(line)] == [True], line
    assert rig.edges("LAMP_CTRL", prompt_ended_ns()) == []
    assert easyscale.step("LAMP_CTRL") == 12
    assert rig.pwm_states(prompt_ended_ns()) == []
    # The saved level, which the initramfs cannot read, follows the default directly.
    assert list(dict.fromkeys(rig.values_written(rig.TPS61195, 0))) == [102, 60]
    assert all(value & 1 for value in rig.values_written(rig.TPS61195, 1))


def test_it_joins_the_bus_when_that_starts():
    pid = service.unit_property("MainPID")
    run("systemctl", "start", "dbus.service")
    eventually(lambda: attempt(*service.busctl("get-property", "lamp", "Name")).returncode, 0, 30)
    service.set_level("lamp", 20)
    assert easyscale.step("LAMP_CTRL") == 20
    assert service.unit_property("MainPID") == pid
    assert "initramfs" not in run("journalctl", "--boot", "--unit=wledd.service", "--output=cat")
