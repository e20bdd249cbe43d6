"""What a config asks of the machine's devices, and which files that means at this moment.

For a feature that uses a device, yield its connection or its `File` in `needs`. A new kind of node
also goes into NODES, and into the unit's DeviceAllow=. What anyone may read needs nothing.
"""

import os
import struct
from collections.abc import Iterator
from fnmatch import fnmatchcase
from glob import glob
from pathlib import Path
from typing import NamedTuple

from wledd.chips.common.one_wire import EasyScaleChip
from wledd.config.lights import LightConfig
from wledd.names import desktop_name
from wledd.ports import discovery
from wledd.ports.wiring import (
    BacklightDevice,
    Connection,
    GpioLine,
    I2cAddress,
    PwmChannel,
)
from wledd.system.acl import READ, WRITE

CLASSES = "/sys/class"
# Every node that a config can lead to.
MODULE_NODE = "/dev/wledd-backlight"
NODES = ("/dev/i2c-*", "/dev/gpiochip*", "/dev/input/event*", MODULE_NODE, "/dev/uleds")
BRIGHTNESS_KEYS = 1 << 224 | 1 << 225
LETTER_KEYS = sum(1 << key for key in (*range(16, 26), *range(30, 39), *range(44, 51)))
POINTING_KEYS = 1 << 0x110 | 1 << 0x14A  # BTN_LEFT and BTN_TOUCH
ABS_X, ABS_MT_POSITION_X = 1 << 0, 1 << 0x35
PWM_ATTRIBUTES = ("period", "duty_cycle", "enable", "polarity")
BACKLIGHT_ATTRIBUTES = ("brightness", "bl_power")


class File(NamedTuple):
    """A node in /dev, or an attribute in /sys."""

    path: str
    rights: int = READ | WRITE


class InputDevices(NamedTuple):
    name: str  # or a glob
    keys: int  # a device must have one of these, if any are given
    rights: int  # at most: only a device whose position must be put back gets WRITE


Need = Connection | File | InputDevices


def needs(light: LightConfig) -> Iterator[Need]:
    yield from filter(None, light.chip.connections().values())
    if isinstance(light.chip, EasyScaleChip) and light.chip.kernel_timing:
        yield File(MODULE_NODE)
    if light.presence:
        yield light.presence
    if light.key_step_percent is not None:
        yield InputDevices("*", BRIGHTNESS_KEYS, READ)
    if idle := light.idle:
        yield from (InputDevices(name, 0, READ | WRITE * idle.swallow) for name in idle.inputs)
    if light.desktop.route != "off":
        yield from _desktop_files(light)


def _desktop_files(light: LightConfig) -> Iterator[File]:
    from wledd.desktop import routes

    candidates = routes.candidates(light)
    if routes.ModuleRoute in candidates:
        yield File(routes.MODULE_NODE)
    if routes.UledsRoute in candidates:
        yield File(routes.ULEDS_NODE)
        yield File(f"{CLASSES}/leds/{desktop_name(light.name)}/brightness")
    if routes.FollowRoute in candidates:
        for attribute in BACKLIGHT_ATTRIBUTES:
            yield File(f"{CLASSES}/backlight/{light.desktop.follow}/{attribute}")


def files(need: Need) -> list[File]:
    """They may not exist. Raises HardwareError if a name leads to no device, or to several."""
    match need:
        case File():
            return [need]
        case InputDevices():
            return list(_input_nodes(need))
        case I2cAddress():
            return [File(discovery.find_i2c_bus(need.bus))]
        case GpioLine(chip=str(node)) if node.startswith("/"):
            # Its offset may count across several chips, which must be opened to be counted.
            return [File(path) for path in discovery.gpio_chips_at(node)]
        case GpioLine():
            return [File(discovery.find_gpio_line(need)[0])]
        case PwmChannel():
            chip = discovery.find_pwm_chip(need.chip)
            names = ["export", *(f"pwm{need.index}/{name}" for name in PWM_ATTRIBUTES)]
            return [File(f"{chip}/{name}") for name in names]
        case BacklightDevice():
            from wledd.ports.backlight import find_backlight  # it would delay other lights

            folder = find_backlight(need.pattern)
            return [File(f"{folder}/{name}") for name in BACKLIGHT_ATTRIBUTES]


def has_letter_keys(node: str) -> bool:
    """To write to such a node is to type into any console."""
    name = os.path.basename(node)
    return name.startswith("event") and bool(_abilities(name, "key") & LETTER_KEYS)


def _abilities(event: str, kind: str) -> int:
    """A bitmap, which sysfs gives in hexadecimal words, the highest first. Raises OSError."""
    words = Path(CLASSES, "input", event, "device/capabilities", kind).read_text().split()
    return int("".join(word.zfill(2 * struct.calcsize("l")) for word in words), 16)


def _input_nodes(wanted: InputDevices) -> Iterator[File]:
    for folder in map(Path, glob(f"{CLASSES}/input/event*")):
        try:
            name = (folder / "device/name").read_text(errors="replace").removesuffix("\n")
            keys, axes = (_abilities(folder.name, kind) for kind in ("key", "abs"))
        except OSError:
            continue  # unplugged just now
        is_named = name == wanted.name or fnmatchcase(name, wanted.name)
        if is_named and (keys & wanted.keys or not wanted.keys):
            has_position = axes & ABS_MT_POSITION_X or (axes & ABS_X and keys & POINTING_KEYS)
            most = READ | WRITE if has_position and not keys & LETTER_KEYS else READ
            yield File(f"/dev/input/{folder.name}", wanted.rights & most)
