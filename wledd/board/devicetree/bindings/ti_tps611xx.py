"""TI's EasyScale chips, by the binding that was posted for Linux in 2014 and never merged."""

from wledd.board.devicetree.imported import Imported
from wledd.board.devicetree.tree import TreeError

# The TPS61163 of that binding takes the same frame as the TPS61163A.
CHIPS = {"tps61163": "tps61163a"} | {
    part: part for part in ("tps61160", "tps61161", "tps61162a", "tps61163a", "tps61165")
}
COMPATIBLE = tuple(f"ti,{part}{ending}" for part in CHIPS for ending in ("", "_bl"))


def read(light: Imported, compatible: str) -> None:
    light.device = "*"
    light.keys["chip"] = CHIPS[compatible.removeprefix("ti,").removesuffix("_bl")]
    if "en_gpio_num" in light.node:
        raise TreeError("en_gpio_num is a number that only the kernel it was written for knows")
    light.read_line("ctrl", "es-gpios", "ctrl-gpios", required=True)
    if "rfa-enable" in light.node and light.keys.get("open_drain"):
        light.keys["ack"] = True
    elif "rfa-enable" in light.node:
        light.notes.append(
            "the tree asks for the chip's acknowledgement, which needs an open-drain line; "
            "if the line has a pull-up, add open_drain = true and ack = true"
        )
