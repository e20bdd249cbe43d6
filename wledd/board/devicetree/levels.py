"""Tables of levels as Linux's drivers read them, turned into a curve and a range."""

from itertools import accumulate

from wledd.board.devicetree.imported import Imported, platform_device
from wledd.board.devicetree.tree import Node, TreeError

MAX_LEVEL = 65535


def set_range(light: Imported, top: int, default: int | None) -> None:
    if top > MAX_LEVEL:
        light.notes.append(f"Linux has {top} levels, and wledd at most {MAX_LEVEL}")
        top, default = MAX_LEVEL, default and max(default * MAX_LEVEL // top, 1)
    light.keys["max_brightness"] = top
    set_default(light, top, default)


def set_default(light: Imported, top: int, default: int | None) -> None:
    if default is None:
        return
    if default > top:
        light.notes.append(f"the default level, {default}, is lowered to the highest, as in Linux")
    if default == 0:
        light.notes.append("the light starts dark, as in Linux; raise default_brightness to see it")
    light.keys["default_brightness"] = min(default, top)


def rising(light: Imported, table: list[int]) -> list[int]:
    """A curve never falls, so a dip in the table is filled."""
    filled = list(accumulate(table, max))
    if dips := [index for index, entry in enumerate(table) if entry != filled[index]]:
        light.notes.append(
            f"brightness-levels gets darker at entry {dips[0]}; wledd holds the light steady there"
        )
    if not filled[-1]:
        raise TreeError("brightness-levels has no level that is lit")
    return filled


def read_led_levels(light: Imported, led: Node, most: int) -> int:
    """For a chip that Linux drives as an LED with levels up to `most`.

    An led-backlight node may make a backlight of it. Returns the LED's level at the light's top.
    """
    faces = [node for node in led.users("leds") if "led-backlight" in node.compatible]
    table, default = [], None
    if faces:
        light.face, light.device = faces[0], platform_device(faces[0])
        if len(faces[0].cells("leds")) > 1:
            raise TreeError(f"{faces[0].path} joins it with other LEDs")
        table = faces[0].cells("brightness-levels")
        default = faces[0].cell("default-brightness-level")
    if len(table) < 2:
        light.keys["curve"], top = "linear", most
    else:
        table = rising(light, [0, *(min(entry, most) for entry in table[1:])])
        light.keys["curve"], top, most = table, len(table) - 1, table[-1]
    set_range(light, top, default if default is None or default <= top else None)
    return most
