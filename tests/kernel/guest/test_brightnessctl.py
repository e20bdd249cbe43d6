"""The same lines through Debian's brightnessctl and through wledctl, on the same light."""

import random
from pathlib import Path

import pytest
import service
from shell import eventually, run, write_number

import rig

pytestmark = pytest.mark.usefixtures("board")

BRIGHTNESS = Path("/sys/class/backlight/wledd-panel/brightness")
SEED, RANDOM_LINES = 1, 12
PEOPLES_LINES = [
    *("s +5%", "g", "m", "-m", "-lm -c backlight", "-q set 5%+", "-e4 -n2 set 5%-"),
    *("-c backlight set 5%+", "-qs set 10; -r", "-pm set 5%-", "-s set 9; -mr set +1"),
    *("-m set 100%-", "-qe set 3%"),
]


def random_line(pick):
    flags = [
        pick(["", "", "-e", "-e2", "--exponent=3", "-e1.5"]),
        pick(["", "", "-n", "-n40", "--min-value=150"]),
        pick(["-m", "-m", "-q", "-mp", "--machine-readable", "-md wledd-panel", "-qcbacklight"]),
    ]
    amount = f"{pick(range(1, 60))}{pick(['', '%', '%'])}"
    value = pick([amount, f"+{amount}", f"{amount}+", f"{amount}-"])
    return " ".join(filter(None, [*flags, pick(["s", "set"]), value]))


def outcome(program, start, lines):
    """The level in the chip afterwards, and what the last line printed for a program to read."""
    write_number(BRIGHTNESS, start)
    eventually(rig.panel_level, start)
    for line in lines.split(";"):
        text = run(program, *line.split())
    if program == "brightnessctl":
        eventually(rig.panel_level, int(BRIGHTNESS.read_text()))
    else:
        eventually(lambda: int(BRIGHTNESS.read_text()), rig.panel_level())
    return rig.panel_level(), text.removeprefix("wledd-") if ":" not in text else "for people"


def test_the_same_lines_give_the_same_levels():
    service.start(panel={"desktop": "module"})
    run("udevadm", "settle")
    pick = random.Random(SEED).choice
    for lines in [*PEOPLES_LINES, *(random_line(pick) for _ in range(RANDOM_LINES))]:
        start = pick(range(1, 256))
        theirs, ours = (outcome(each, start, lines) for each in ("brightnessctl", "wledctl"))
        if theirs[0] == 0:  # no line asks for 0, so by our own rules the light stays on
            assert ours[0] == 1, (start, lines)
        else:
            assert ours == theirs, (start, lines)
