"""A light that follows a real DRM connector, which the console turns off and on."""

import os
import time
from pathlib import Path

import pytest
import service
from shell import eventually, run, write_number

import rig

pytestmark = pytest.mark.usefixtures("board")

BLANK = Path("/sys/class/graphics/fb0/blank")
DPMS = Path("/sys/class/drm/card0-Virtual-1/dpms")
UNBLANK, POWER_DOWN = 0, 4


@pytest.fixture(autouse=True)
def screen_left_on():
    yield
    write_number(BLANK, UNBLANK)


def delay_ms(blank, level):
    """From the change of the screen to the last write that it brings about."""
    write_number(BLANK, blank)
    since = time.monotonic_ns()
    assert DPMS.read_text() == ("Off\n" if blank else "On\n")
    time.sleep(1.2)
    assert rig.panel_level() == level
    return (rig.writes(rig.TPS61195)[-1].ns - since) / 1e6


def wake_ups(seconds):
    def count():
        rows = (row for task in tasks for row in (task / "status").read_text().splitlines())
        return sum(int(row.split()[1]) for row in rows if row.startswith("voluntary_ctxt"))

    tasks = list(Path("/proc", service.unit_property("MainPID"), "task").iterdir())
    before = count()
    time.sleep(seconds)
    return count() - before


@pytest.mark.every_kernel
@pytest.mark.parametrize("route", ["off", "module"])
def test_dark_within_a_second_and_lit_within_150_ms(route):
    service.start(panel={"desktop": route, "desktop_connector": "Virtual-1", "fade_ms": 2000})
    dark, lit = [], []
    for turn in range(8):  # each at another point between two polls
        time.sleep(turn * 0.095)
        dark.append(delay_ms(POWER_DOWN, 0))
        time.sleep(turn * 0.013)
        lit.append(delay_ms(UNBLANK, 128))
    print(f"dark after {max(dark):.0f} ms at most, and lit after {max(lit):.0f} ms")
    assert max(dark) < 1000
    assert max(lit) < 150


def test_a_stop_behind_a_dark_screen_leaves_the_light_on_for_its_return():
    write_number(BLANK, POWER_DOWN)
    service.start(panel={"desktop_connector": "Virtual-1"})
    eventually(rig.panel_level, 0)
    service.systemctl("stop")
    assert rig.panel_level() == 128


def test_a_connector_that_goes_means_lit_and_no_polling_until_it_returns():
    driver = Path("/sys/class/drm/card0/device/driver").resolve()
    adapter = os.path.basename(Path("/sys/class/drm/card0/device").resolve())
    service.start(panel={"desktop_connector": "Virtual-1", "fault_poll_ms": 0})
    write_number(BLANK, POWER_DOWN)
    eventually(rig.panel_level, 0)
    (driver / "unbind").write_text(adapter)
    try:
        eventually(rig.panel_level, 128)
        time.sleep(3)
        assert wake_ups(5) <= 1  # the watchdog
    finally:
        (driver / "bind").write_text(adapter)
        run("udevadm", "settle")
    eventually(BLANK.exists)
    write_number(BLANK, POWER_DOWN)
    eventually(rig.panel_level, 0)
