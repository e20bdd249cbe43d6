"""From the names in a config to today's device paths. A number needs no look-up."""

import os
from glob import glob
from typing import Any, TypeVar

from wledd.ports import gpio
from wledd.ports.errors import HardwareError, explain
from wledd.ports.wiring import GpioLine

T = TypeVar("T")
DEVICE_TREE = "/sys/firmware/devicetree/base"


def _devices(subsystem: str) -> list[Any]:
    try:
        import pyudev

        return list(pyudev.Context().list_devices(subsystem=subsystem))
    except (ImportError, OSError) as error:
        raise HardwareError(
            f"cannot look up {subsystem} devices ({error}); install libudev1 or give a number"
        ) from None


def _only(matches: list[T], what: str, remedy: str) -> T:
    if len(matches) == 1:
        return matches[0]
    if matches:
        raise HardwareError(f"more than one {what}; give its number instead")
    raise HardwareError(f"no {what}; {remedy}")


def _i2c_names(device: Any) -> set[str]:
    names = {(device.attributes.get("name") or b"").decode(errors="replace").strip()}
    node = os.path.join(device.sys_path, "device", "of_node")
    if os.path.exists(node):
        path = os.path.realpath(node).removeprefix(DEVICE_TREE)
        names |= {path, DEVICE_TREE + path, "/proc/device-tree" + path}
    return names


def find_i2c_bus(bus: int | str) -> str:
    if isinstance(bus, int):
        return f"/dev/i2c-{bus}"
    return _only(
        [f"/dev/{device.sys_name}" for device in _devices("i2c-dev") if bus in _i2c_names(device)],
        f'I2C adapter "{bus}" in /sys/class/i2c-dev',
        "load i2c-dev and the adapter's driver; `i2cdetect -l` lists the names",
    )


def find_pwm_chip(chip: int | str) -> str:
    """The chip's real folder, which unlike its number cannot come to mean another controller."""
    if isinstance(chip, int):
        return os.path.realpath(f"/sys/class/pwm/pwmchip{chip}")
    return _only(
        [
            str(device.sys_path)
            for device in _devices("pwm")
            if device.sys_name.startswith("pwmchip")
            and os.path.basename(os.path.realpath(f"{device.sys_path}/device")) == chip
        ],
        f'PWM controller "{chip}" in /sys/class/pwm',
        "enable it; `ls -l /sys/class/pwm/*/device` lists the names",
    )


def find_gpio_line(line: GpioLine) -> tuple[str, int]:
    """The chip's path and the line's offset."""
    if isinstance(line.chip, int):
        return f"/dev/gpiochip{line.chip}", int(line.line)
    import gpiod

    matches: list[tuple[str, int]] = []
    refusal = None
    for path in sorted({os.path.realpath(path) for path in glob("/dev/gpiochip*")}):
        try:
            with gpiod.Chip(path) as chip:
                info = chip.get_info()
                if line.chip is None:
                    names = (chip.get_line_info(offset).name for offset in range(info.num_lines))
                    matches += [(path, at) for at, name in enumerate(names) if name == line.line]
                elif info.label == line.chip:
                    matches.append((path, int(line.line)))
        except OSError as error:
            refusal = explain(path, error, gpio.REMEDIES, gpio.CHECK_THE_LINE)
    if refusal and not matches:
        raise refusal
    return _only(matches, f"GPIO {line} on /dev/gpiochip*", "`gpioinfo` lists labels and names")
