"""From the names in a config to today's device paths. A number needs no look-up."""

import os
import re
from glob import glob
from typing import Any, TypeVar

from wledd.ports import gpio
from wledd.ports.errors import HardwareError, explain
from wledd.ports.wiring import GpioLine

T = TypeVar("T")
DEVICE_TREE = "/sys/firmware/devicetree/base"
GPIO_DEVICES = "/sys/bus/gpio/devices"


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


def _tree_paths(device: str) -> set[str]:
    """The ways to spell the device-tree node of a device in sysfs, if it has one."""
    if not os.path.exists(node := f"{device}/of_node"):
        return set()
    path = os.path.realpath(node).removeprefix(DEVICE_TREE)
    return {root + path for root in ("", DEVICE_TREE, "/proc/device-tree")}


def _i2c_names(device: Any) -> set[str]:
    name = (device.attributes.get("name") or b"").decode(errors="replace").strip()
    return {name, *_tree_paths(f"{device.sys_path}/device")}


def find_i2c_bus(bus: int | str) -> str:
    if isinstance(bus, int):
        return f"/dev/i2c-{bus}"
    return _only(
        [f"/dev/{device.sys_name}" for device in _devices("i2c-dev") if bus in _i2c_names(device)],
        f'I2C adapter "{bus}" in /sys/class/i2c-dev',
        "load i2c-dev and the adapter's driver; `i2cdetect -l` lists the names",
    )


def _pwm_names(folder: str) -> set[str]:
    device = os.path.realpath(f"{folder}/device")
    return {os.path.basename(device), *(_tree_paths(folder) or _tree_paths(device))}


def find_pwm_chip(chip: int | str) -> str:
    """The chip's real folder, which unlike its number cannot come to mean another controller."""
    if isinstance(chip, int):
        return os.path.realpath(f"/sys/class/pwm/pwmchip{chip}")
    return _only(
        [
            str(device.sys_path)
            for device in _devices("pwm")
            if device.sys_name.startswith("pwmchip") and chip in _pwm_names(device.sys_path)
        ],
        f'PWM controller "{chip}" in /sys/class/pwm',
        "enable it; `ls -ld /sys/class/pwm/*/device{,/of_node}` lists the names",
    )


def gpio_chips_at(tree_path: str) -> list[str]:
    """A bank has a node of its own; on older kernels, only a plain controller's device has one."""
    folders = sorted(glob(f"{GPIO_DEVICES}/gpiochip*"), key=lambda path: (len(path), path))
    return [
        f"/dev/{os.path.basename(folder)}"
        for folder in folders
        if tree_path in (_tree_paths(folder) or _tree_paths(f"{folder}/.."))
    ]


def _count_across(chips: list[str], offset: int) -> tuple[str, int]:
    """Some drivers make several chips of one node, whose lines the tree counts straight through."""
    import gpiod

    for path in chips[:-1]:
        try:
            with gpiod.Chip(path) as chip:
                lines = chip.get_info().num_lines
        except OSError as error:
            raise explain(path, error, gpio.REMEDIES, gpio.CHECK_THE_LINE) from None
        if offset < lines:
            return path, offset
        offset -= lines
    return chips[-1], offset


def is_on_soc(line: GpioLine) -> bool:
    """Whether no I2C, SPI or USB bus lies between the processor and the line."""
    folder = os.path.realpath(f"{GPIO_DEVICES}/{os.path.basename(find_gpio_line(line)[0])}")
    return not re.search(r"/(i2c-|spi|usb)[0-9]+/", folder)


def find_gpio_line(line: GpioLine) -> tuple[str, int]:
    """The chip's path and the line's offset."""
    if isinstance(line.chip, int):
        return f"/dev/gpiochip{line.chip}", int(line.line)
    if line.chip and line.chip.startswith("/") and (chips := gpio_chips_at(line.chip)):
        return _count_across(chips, int(line.line))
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
        raise HardwareError(f"no GPIO {line} on the controllers that can be opened; {refusal}")
    remedy = "`gpioinfo` lists labels and names"
    if line.chip and line.chip.startswith("/"):
        remedy = f"`ls -l {GPIO_DEVICES}/*/of_node` lists the device-tree paths"
    return _only(matches, f"GPIO {line} on /dev/gpiochip*", remedy)
