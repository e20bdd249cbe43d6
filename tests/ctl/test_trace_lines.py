"""wledctl trace tells a supply from an enable line, and shows the levels on the wire."""

import re
import subprocess

from samples import SCREEN, toml


def test_a_supply_and_an_active_low_enable(box):
    lines = dict(supply_gpio="gpiochip0:5", enable_gpio="gpiochip0:6", enable_active_low=True)
    box.start(toml(screen=SCREEN | lines))
    vcd, pipes = box.folder / "trace.vcd", dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    tracer = box.spawn("wledctl", "trace", "--count", "3", "--vcd", vcd, **pipes)
    assert "tracing" in tracer.stderr.readline()
    box.ctl("off")
    shown = re.findall(r"screen  (.*?)  ", tracer.communicate(timeout=20)[0])
    assert shown == ["enable = 1 (off: active low)", "pwm duty_cycle = 0", "supply = 0"]
    names = dict(re.findall(r"wire 1 (\w+) screen_(enable|supply)", vcd.read_text()))
    levels = {names[each]: re.findall(rf"^(\d){each}$", vcd.read_text(), re.M) for each in names}
    assert levels == {"enable": ["0", "1"], "supply": ["1", "0"]}
