"""ti,lm3630a: a light for each of its two banks."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported, literal
from wledd.board.devicetree.tree import Node, TreeError

COMPATIBLE = ("ti,lm3630a",)
BANKS = {(0, (0,)): "a", (0, (0, 1)): "both", (1, (1,)): "b"}  # by reg and led-sources


def parts(node: Node) -> list[Node]:
    return [child for child in node.children if child.enabled]


def read(light: Imported, compatible: str, led: Node) -> None:
    reg = led.cell("reg") or 0
    light.label = led.string("label") or f"lm3630a_led{'b' if reg else 'a'}"
    light.device = literal(light.label)
    light.keys["chip"] = "lm3630a"
    light.read_i2c()
    light.read_line("enable", "enable-gpios")
    bank = BANKS.get((reg, tuple(sorted(led.cells("led-sources"))) or (reg,)))
    if bank is None:
        raise TreeError(f"the led-sources of {led.name} do not fit its bank")
    linear = "ti,linear-mapping-mode" in led
    light.keys |= {"bank": bank, "mapping": "linear" if linear else "exponential"}
    if (top := min(led.cell("max-brightness") or 255, 255)) < 255:
        light.keys["max_code"] = top
    default = led.cell("default-brightness")
    levels.set_default(light, top, top if default is None else default)
    light.notes.append(
        "the tree gives no current or limits, so wledd keeps the chip's; Linux sets "
        "full_scale_code = 31, ovp_v = 24 and ocp_a = 1.2 on every board"
    )
