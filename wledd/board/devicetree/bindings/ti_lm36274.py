"""ti,lm36274, which Linux drives as an LED and a set of regulators."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported
from wledd.board.devicetree.tree import Node, TreeError

COMPATIBLE = ("ti,lm36274",)
MAX_CODE = 2047
BASE_UA, STEP_UA = 45.37, 14.63


def _child(node: Node, compatible: str) -> Node | None:
    return next((each for each in node.children if compatible in each.compatible), None)


def read(light: Imported, compatible: str) -> None:
    light.keys["chip"] = "lm36274"
    light.read_i2c()
    backlight = _child(light.node, "ti,lm36274-backlight")
    if not backlight or not backlight.children or not backlight.children[0].cells("led-sources"):
        raise TreeError("it has no backlight child with led-sources")
    led = backlight.children[0]
    if (top := levels.read_led_levels(light, led, MAX_CODE)) < MAX_CODE:
        light.keys["max_current_ma"] = round(BASE_UA + STEP_UA * (top + 0.5)) / 1000
    light.read_line("enable", "enable-gpios")
    light.keys["strings"] = sorted(source + 1 for source in led.cells("led-sources"))
    if _child(light.node, "ti,lm363x-regulator"):
        light.notes.append(
            "the LCD bias rails are not carried over, because the tree gives their limits and the "
            "panel's driver chooses their voltages; wledd sets them only from a bias table"
        )
