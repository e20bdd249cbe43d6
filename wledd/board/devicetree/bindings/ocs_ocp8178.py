"""The OCP8178, in ClockworkPi's kernels for the uConsole and as posted for Linux."""

from wledd.board.devicetree import levels
from wledd.board.devicetree.imported import Imported, platform_device

COMPATIBLE = ("ocp8178-backlight", "ocs,ocp8178")
MAX_STEP = 31
# The outputs that wledd assumes for ClockworkPi's steps: 0, 1, 4, 8, 12, 16, 20, 24, 28 and 31.
TEN_LEVELS = [0, 5, 14, 26, 38, 62, 86, 116, 164, 200]


def read(light: Imported, compatible: str) -> None:
    node = light.node
    light.device = platform_device(node)
    light.keys["chip"] = "ocp8178"
    light.read_line("ctrl", "ctrl-gpios", "backlight-control-gpios", "enable-gpios", required=True)
    default = node.cell("default-brightness")
    if compatible == "ocp8178-backlight":
        light.keys["curve"] = TEN_LEVELS
        levels.set_range(light, len(TEN_LEVELS) - 1, default)
        return
    if (top := min(node.cell("max-brightness") or MAX_STEP, MAX_STEP)) < MAX_STEP:
        light.keys["max_step"] = top
    levels.set_default(light, top, top if default is None else default)
