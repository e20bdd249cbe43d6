"""gpio-backlight: a light that is on or off."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported, platform_device

COMPATIBLE = ("gpio-backlight",)


def read(light: Imported, compatible: str) -> None:
    light.device = platform_device(light.node)
    light.keys["chip"] = "gpio"
    light.read_line("enable", "gpios", required=True)
    # Under Linux, a panel switches its backlight on whatever default-on says.
    levels.set_default(light, 1, int("default-on" in light.node or bool(light.panels)))
