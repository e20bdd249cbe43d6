"""Controllers named by device-tree path, in a sysfs laid out as the kernel's."""

from contextlib import nullcontext
from types import SimpleNamespace

import pytest

from wledd.ports import discovery
from wledd.ports.errors import HardwareError
from wledd.ports.wiring import GpioLine, LineMode, PwmChannel


@pytest.fixture(autouse=True)
def sysfs(tmp_path, monkeypatch):
    def device(folder, node):
        (tmp_path / folder).mkdir(parents=True)
        if node:
            (tmp_path / "base" / node).mkdir(parents=True, exist_ok=True)
            (tmp_path / folder / "of_node").symlink_to(tmp_path / "base" / node)
        return tmp_path / folder

    device("bus", None)
    for name in ("pinctrl", "gpio@1", "gio@2", "pwm@3", "pwm@4"):
        device(name, f"soc/{name}")
    for number, parent, node in [
        *((0, "pinctrl", "soc/pinctrl/bank@0"), (1, "pinctrl", "soc/pinctrl/bank@1")),
        *((2, "gpio@1", None), (9, "gio@2", "soc/gio@2"), (10, "gio@2", "soc/gio@2")),
    ]:
        (tmp_path / f"bus/gpiochip{number}").symlink_to(device(f"{parent}/gpiochip{number}", node))
    channels = []
    for name, parent in (("pwmchip0", "pwm@4"), ("pwmchip2", "pwm@3")):
        (device(f"{parent}/pwm/{name}", None) / "device").symlink_to("../..")
        channels.append(SimpleNamespace(sys_name=name, sys_path=f"{tmp_path}/{parent}/pwm/{name}"))

    chip = SimpleNamespace(get_info=lambda: SimpleNamespace(num_lines=32, label="label"))
    monkeypatch.setattr("gpiod.Chip", lambda path: nullcontext(chip))
    monkeypatch.setattr(discovery, "DEVICE_TREE", str(tmp_path / "base"))
    monkeypatch.setattr(discovery, "GPIO_DEVICES", str(tmp_path / "bus"))
    monkeypatch.setattr(discovery, "_devices", {"pwm": channels}.get)


def find(text):
    return discovery.find_gpio_line(GpioLine.parse(text, LineMode.PUSH_PULL))


@pytest.mark.parametrize(
    ("text", "number", "offset"),
    [
        ("/soc/pinctrl/bank@1:4", 1, 4),
        ("/soc/gpio@1:17", 2, 17),
        ("/proc/device-tree/soc/gpio@1:17", 2, 17),
        ("/soc/gio@2:31", 9, 31),
        ("/soc/gio@2:35", 10, 3),
    ],
)
def test_a_gpio_controller(text, number, offset):
    assert find(text) == (f"/dev/gpiochip{number}", offset)


def test_the_parent_of_several_banks_is_none_of_them():
    with pytest.raises(HardwareError, match=r"no GPIO line /soc/pinctrl:4 .*of_node"):
        find("/soc/pinctrl:4")


def test_a_pwm_controller():
    assert discovery.find_pwm_chip(PwmChannel.parse("/soc/pwm@3:1").chip).endswith("/pwmchip2")
    with pytest.raises(HardwareError, match="no PWM controller"):
        discovery.find_pwm_chip("/soc/pwm@5")
