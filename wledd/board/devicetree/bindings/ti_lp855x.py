"""ti,lp8550 to ti,lp8557."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported, literal

EEPROM, COMMAND = range(0xA0, 0xA8), range(0x10, 0x1F)
SETTINGS = {
    **dict.fromkeys(("ti,lp8550", "ti,lp8551", "ti,lp8552", "ti,lp8553"), EEPROM),
    "ti,lp8555": range(0x10, 0x7B),
    "ti,lp8556": range(0xA0, 0xB0),
    "ti,lp8557": COMMAND,
}
COMPATIBLE = tuple(SETTINGS)
FORBIDDEN = (0x71, 0x72)


def read(light: Imported, compatible: str) -> None:
    node = light.node
    light.label = node.string("bl-name")
    light.device = literal(light.label or "lcd-backlight")
    light.keys["chip"] = compatible.removeprefix("ti,")
    light.read_i2c()
    light.read_supply("power-supply")
    light.read_supply("enable-supply", "enable")
    if by_pwm := "pwms" in node:
        light.read_pwm(node.cell("pwm-period"))
        light.keys |= {"curve": "linear", "max_brightness": 255}
    if (control := node.byte("dev-ctrl")) is not None:
        _read_control(light, control, by_pwm, SETTINGS[compatible].start == COMMAND.start)
    _read_settings(light, SETTINGS[compatible])
    levels.set_default(light, 255, node.byte("init-brt") or 0)


def _read_control(light: Imported, control: int, by_pwm: bool, newer_map: bool) -> None:
    mask = 0b011 if newer_map else 0b110
    if by_pwm == (control & mask == 0):
        light.keys["device_control"] = control
    elif by_pwm:
        light.keys["device_control"] = control & ~mask
        light.notes.append(f"dev-ctrl, 0x{control:02x}, is changed to dim by the tree's PWM alone")
    else:
        light.notes.append(
            f"dev-ctrl, 0x{control:02x}, dims by a PWM that the tree does not give; "
            "wledd dims by register"
        )


def _read_settings(light: Imported, allowed: range) -> None:
    values = {}
    for child in light.node.children:
        address, value = child.byte("rom-addr"), child.byte("rom-val")
        if address is not None and address in allowed and address not in FORBIDDEN:
            values[address] = value or 0
        else:
            light.notes.append(f"{child.name} is left out: it is none of the chip's settings")
    if values:
        light.keys["registers"] = [list(pair) for pair in values.items()]
