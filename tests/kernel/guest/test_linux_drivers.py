"""Linux's own lp855x_bl and lm3630a_bl, and then wledd, each on the same stub.

Every difference that is expected here has its reason on the chip's page.
"""

from pathlib import Path

import pytest
import service
from shell import run, write_number

import rig

LP855X, LM3630A = 0x2C, 0x36
BRIDGE_BUS = 40
LEVELS = (255, 3, 0, 4, 128)
BACKLIGHTS = Path("/sys/class/backlight")
# The LM3630A as a careful bootloader leaves it: 16 V, 0.8 A and a low current.
LM3630A_FOUND = {0x00: 0x80, 0x01: 0x18, 0x02: 0x08, 0x05: 0x0A, 0x06: 0x0A}
LINUXS_LIMITS = {"ovp_v": 24, "ocp_a": 1.2, "full_scale_code": 31}


def fill(address, values):
    for first in (0x00, 0x40, 0xA0):
        block = [values.get(first + offset, 0) for offset in range(32)]
        run("i2cset", "-f", "-y", rig.stub_bus(), address, first, *block, "i")


def dump(address):
    rows = run("i2cdump", "-f", "-y", rig.stub_bus(), address, "i").splitlines()[1:]
    return b"".join(bytes.fromhex(row[4:51]) for row in rows)


def record(address, found, start, set_level):
    """All 256 registers at each level."""
    fill(address, found)
    start()
    dumps = []
    for level in LEVELS:
        set_level(level)
        dumps.append(dump(address))
    assert all(len(each) == 256 for each in dumps)
    return dumps


def differences(address, found, control, value, lights):
    """For each level, the registers that differ: Linux's value, and wledd's.

    `lights` gives each of Linux's devices the name and the keys of its light in wledd.
    """

    def start_linux():
        rig.control("i2c_plug", BRIDGE_BUS)
        rig.control(control, value)

    def set_by_linux(level):
        for device in lights:
            write_number(BACKLIGHTS / device / "brightness", level)

    def start_wledd():
        wiring = {"enable_gpio": None, "i2c_address": address}
        service.start(**{name: keys | wiring for name, keys in lights.values()})

    def set_by_wledd(level):
        for name, _ in lights.values():
            service.set_level(name, level)

    linux = record(address, found, start_linux, set_by_linux)
    rig.control("i2c_plug", 0)
    wledd = record(address, found, start_wledd, set_by_wledd)
    return {
        level: {at: pair for at, pair in enumerate(zip(*dumps, strict=True)) if pair[0] != pair[1]}
        for level, *dumps in zip(LEVELS, linux, wledd, strict=True)
    }


@pytest.fixture(autouse=True)
def linuxs_drivers(board):
    run("modprobe", "-a", "lp855x_bl", "lm3630a_bl")
    yield
    rig.control("i2c_plug", 0)
    service.release_everything()
    for address in (LP855X, LM3630A):
        fill(address, {})


@pytest.mark.parametrize(
    ("digit", "device_control", "setting", "lit", "off"),
    [
        (0, 0x05, (0xA1, 0x5F), {}, {0x01: (0x05, 0x04)}),
        (6, 0x05, (0xA5, 0x24), {0x01: (0x05, 0x85)}, {0x01: (0x05, 0x84)}),
        (7, 0x49, (0x14, 0x0F), {0x10: (0x49, 0x41)}, {0x10: (0x49, 0x41), 0x00: (1, 0)}),
    ],
    ids=["lp8550", "lp8556", "lp8557"],
)
def test_lp855x(digit, device_control, setting, lit, off):
    keys = {"chip": f"lp855{digit}", "device_control": device_control, "registers": [setting]}
    value = int.from_bytes(bytes([digit, device_control, *setting]), "big")
    found = differences(LP855X, {}, "i2c_add_lp855x", value, {"lp855x": ("panel", keys)})
    assert found == {level: lit if level else off for level in LEVELS}


def test_lm3630a_as_one_light_that_keeps_its_limits():
    lights = {"lm3630a_leda": ("panel", {"chip": "lm3630a"})}
    found = differences(LM3630A, LM3630A_FOUND, "i2c_add_lm3630a", 1, lights)
    limits = {0x02: (0x38, 0x08), 0x05: (0x1F, 0x0A), 0x06: (0x1F, 0x0A)}
    dimmest = {0x00: (0x11, 0x15), 0x03: (3, 4)}
    assert found == dict.fromkeys(LEVELS, limits) | {3: limits | dimmest}


def test_lm3630a_as_two_lights_with_linuxs_limits():
    keys = {"chip": "lm3630a"} | LINUXS_LIMITS
    lights = {
        "lm3630a_leda": ("panel", keys | {"bank": "a"}),
        "lm3630a_ledb": ("phone", keys | {"bank": "b", "mapping": "exponential"}),
    }
    found = differences(LM3630A, LM3630A_FOUND, "i2c_add_lm3630a", 2, lights)
    dimmest = {0x00: (0x10, 0x16), 0x03: (3, 4), 0x04: (3, 4)}
    assert found == {level: dimmest if level == 3 else {} for level in LEVELS}
