"""`make pictures`: the manual's pictures, drawn by wledctl from simulated chips."""

import subprocess
from pathlib import Path

from sandbox import Sandbox

FOLDER = Path(__file__).parent.parent / "docs/pictures"
CURVES = {
    "linear": '"linear"',
    "cie1931": '"cie1931"',
    "exponential": '"exponential"',
    "[0, 1, 4, 7, 8]": "[0, 1, 4, 7, 8]",
}

with Sandbox() as box:
    box.start(
        "".join(
            f'[backlight."{name}"]\nchip = "lm36923"\ni2c_bus = {bus}\ncurve = {curve}\n'
            for bus, (name, curve) in enumerate(CURVES.items())
        )
    )
    box.ctl("-d", "*", "curve", "--svg", FOLDER / "curves.svg")

with Sandbox() as box:
    box.start('[backlight.lamp]\nchip = "tps61165"\nctrl_gpio = "0:18"\ndefault_brightness = 0\n')
    flags = "--seconds", "1", "--svg", FOLDER / "easyscale.svg"
    tracer = box.spawn("wledctl", "trace", *flags, stderr=subprocess.PIPE)
    tracer.stderr.readline()
    box.ctl("set", "21")
    raise SystemExit(tracer.wait())
