"""`make demo`: wledctl against simulated chips."""

import json
import os
import shlex
import signal
import subprocess
import sys
import time

from sandbox import Sandbox, wait_for

CONFIG = """
[backlight.panel]
chip = "tps61195"
i2c_bus = 1
enable_gpio = "gpiochip0:17"
r_iset_ohm = 65000
fault_poll_ms = 100

[backlight.lamp]
chip = "tps61165"
ctrl_gpio = "gpiochip0:18"
r_set_ohm = 2

[backlight.phone]
chip = "lm36923"
i2c_bus = 1
mapping = "exponential"

[backlight.kiosk]
chip = "pwm"
pwm = "pwmchip0:0"
full_scale_ma = 20
ambient = {}
thermal = { sensor = "cpu-thermal", limits = [[60, "100%"], [80, "30%"]] }
"""


def tour(sandbox):
    def show(line):
        print(f"$ wledctl {line}\n{sandbox.ctl(*shlex.split(line))}", end="", flush=True)

    def heading(text):
        print(f"\n# {text}")

    def wait_for_kiosk(what, condition):
        wait_for(lambda: condition(json.loads(sandbox.ctl("-d", "kiosk", "--json", "info"))), what)

    heading("Four chip models on a private bus. `sim` asks the model, not the daemon.")
    show("list")
    heading("Setting")
    for line in ("set 80%", "sim", "-d lamp set +10%", "-d lamp sim"):
        show(line)
    heading("Fading")
    show("set 10% --fade 900")
    for _ in range(3):
        time.sleep(0.3)
        show("sim")
    heading("Blanking")
    for line in ("off", "sim", "on", "sim"):
        show(line)
    heading("A fault")
    show("sim over-current")
    wait_for(lambda: "over-current" in sandbox.ctl("faults"), "the fault")
    for line in ("faults", "sim over-current 0", "faults --clear", "sim", "-d phone info"):
        show(line)
    heading("The sun comes out, and the kiosk brightens")
    show("-d kiosk sim lux 10000")
    wait_for_kiosk(
        "full light", lambda light: light["actual_brightness"] == light["max_brightness"]
    )
    for line in ("-d kiosk auto", "-d kiosk sim"):
        show(line)
    heading("It gets hot in the sun, and fades down to spare its LEDs")
    show("-d kiosk sim temperature 75")
    wait_for_kiosk("the limit", lambda light: light["thermal_limit"] < light["max_brightness"])
    show("-d kiosk info")


def main():
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda number, _: sys.exit(128 + number))
    with Sandbox() as sandbox:
        tour(sandbox.start(CONFIG))
        if sys.stdin.isatty() and sys.stdout.isatty():
            print("\n# wledctl works in this shell: try `wledctl --help`. `exit` ends the demo.")
            signal.signal(signal.SIGINT, lambda *_: None)
            subprocess.run(os.environ.get("SHELL", "/bin/sh"), env=sandbox.env)


if __name__ == "__main__":
    main()
