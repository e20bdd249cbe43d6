"""What the pins of trees/backlights.dtsi do at each level, whichever driver has them."""

import time
from bisect import bisect_left
from pathlib import Path

import rig

LIGHTS = ("inverted", "falling", "interpolated", "tableless", "delayed")
RECORD = Path("/root/pwm_bl.json")
LINES = ("enable", "supply")


def changes(light):
    """(time, pin, value). The signal's value is [period, time high], or None while disabled."""
    last = {}
    for ns, (device, kind, *numbers) in rig.events("pins"):
        if device != f"{light}-pins":
            continue
        if kind == "pwm":
            period, duty, enabled, inversed = map(int, numbers)
            pin, value = (
                "signal",
                [period, period - duty if inversed else duty] if enabled else None,
            )
        else:
            pin, value = LINES[int(numbers[0])], int(numbers[1])
        if last.get(pin) != value:
            last[pin] = value
            yield ns, pin, value


def sweep(light, maximum, set_level):
    """The pins at the start and at each level, and their changes on the way off and on again."""
    levels = [*range(1, maximum + 1), maximum // 2, 0, maximum // 2]
    marks = [time.monotonic_ns()]
    for level in levels:
        set_level(level)
        marks.append(time.monotonic_ns())
    history = list(changes(light))
    ends = [bisect_left(history, (mark,)) for mark in marks]
    start, *states = ({pin: value for _, pin, value in history[:end]} for end in ends)
    return {
        "start": start,
        "levels": [states[-2], *states[:maximum]],
        "off": history[ends[-3] : ends[-2]],
        "on": history[ends[-2] : ends[-1]],
    }
