"""ti,lm36922 and ti,lm36923, which Linux drives as an LED with the top 8 of the chip's 11 bits."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported
from wledd.board.devicetree.tree import TreeError

COMPATIBLE = ("ti,lm36922", "ti,lm36923")
BASE_NA, STEP_NA = 37_806, 12_195


def read(light: Imported, compatible: str) -> None:
    node = light.node
    light.keys["chip"] = compatible.removeprefix("ti,")
    light.read_i2c()
    if not node.children or (string := (led := node.children[0]).cell("reg")) is None:
        raise TreeError("it has no child that says which strings are in use")
    cap_ua = led.cell("led-max-microamp")
    most = 255 if cap_ua is None else min((1000 * cap_ua - BASE_NA) // STEP_NA // 8, 255)
    if most < 1:
        raise TreeError("led-max-microamp leaves no level that is lit")
    top = levels.read_led_levels(light, led, most)
    top_ua = -(-(BASE_NA + STEP_NA * (top << 3 | top >> 5)) // 1000)
    if top < 255 or (cap_ua or top_ua) < top_ua:
        light.keys["max_current_ma"] = min(top_ua, cap_ua or top_ua) / 1000
    light.read_line("enable", "enable-gpios")
    light.read_supply("vled-supply")
    if string:
        light.keys["strings"] = [string]
    light.keys["ovp_v"] = (node.cell("ti,ovp-microvolt") or 29_000_000) / 1e6
