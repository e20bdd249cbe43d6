"""What a TPS61165 would make of the edges on its CTRL pin (revision E, 7.5 and 9.2.1.2).

No pause makes this receiver drop half a frame, so one that is left behind spoils the next.
"""

import time
from itertools import pairwise

import rig

ADDRESS = 0x72
REQUEST_FOR_ACK = 0x80
SHORT_US = (2, 180)
LONGEST_US = 360
ENTRY_HIGH_US, ENTRY_LOW_US, ENTRY_WINDOW_US = 100, 260, 1000
SHUTDOWN_US = 2500
SOFT_START_US = 32 * 213
OFF = "off"
DOUBT = "doubt"


class BreachError(AssertionError):
    """The edges break a rule of the datasheet."""


def history(line):
    """Every step that the chip on a line of the rig has latched, and OFF for each shutdown."""
    edges = [(edge.ns / 1000, edge.high) for edge in rig.edges(line)]
    return decode(edges, time.monotonic_ns() / 1000, open_drain=line.endswith("_OD"))


def step(line):
    return (history(line) or [OFF])[-1]


def decode(edges, end_us, open_drain=False):
    """`edges` are (microseconds, level). The chip is off until the first rise."""
    phases = [(high, end - start) for (start, high), (end, _) in pairwise([*edges, (end_us, None)])]
    if phases and not phases[0][0]:
        _, low_us = phases.pop(0)
        if phases and low_us < SHUTDOWN_US:
            raise BreachError(f"the line was high, and then low for only {low_us} µs")

    steps, awake = [], []
    for high, length_us in phases:
        if high or length_us < SHUTDOWN_US:
            awake.append(length_us)
            continue
        steps += _session(awake, open_drain, ended=True)
        if steps and steps[-1] != OFF:
            steps.append(OFF)
        awake = []
    steps += _session(awake, open_drain, ended=False)
    return steps


def _session(lengths, open_drain, ended):
    """From one shutdown to the next. `lengths` alternate, starting with a high."""
    if not _is_entry(lengths):
        if sum(lengths) > ENTRY_WINDOW_US:
            raise BreachError(f"left in PWM mode, at full brightness: {lengths[:3]}")
        return []

    steps, periods = [], []
    elapsed_us = sum(lengths[:3])
    rest = lengths[3:]
    for index in range(0, len(rest) - 1, 2):
        low_us, high_us = rest[index : index + 2]
        if low_us > LONGEST_US:
            raise BreachError(f"a low of {low_us} µs may or may not have shut the chip down")
        elapsed_us += low_us + high_us
        periods.append((low_us, high_us))
        # A frame's end of stream and the idle time after it form a period that is no bit.
        if len(periods) > 17:
            periods = []
        elif len(periods) == 17:
            if not steps and elapsed_us > SOFT_START_US / 2:
                raise BreachError(f"the first frame came {elapsed_us} µs into soft start")
            steps.append(_frame(periods, open_drain))

    if not steps and sum(lengths) > SOFT_START_US / 2:
        raise BreachError("soft start ran towards full brightness with no frame")
    if not ended and steps[-1:] == [DOUBT]:
        raise BreachError("a frame with a bad bit was followed by no good one and no shutdown")
    steps = [step for step in steps if step != DOUBT]
    for before, after in pairwise(steps):
        if before <= 2 and after > before:
            raise BreachError(f"step {before} was raised to {after} without a shutdown")
    return steps


def _is_entry(lengths):
    return (
        len(lengths) >= 3
        and ENTRY_HIGH_US <= lengths[0] <= ENTRY_WINDOW_US - ENTRY_LOW_US
        and lengths[1] >= ENTRY_LOW_US
    )


def _frame(periods, open_drain):
    """The step that it latches, or DOUBT."""
    (address, bad_address), (data, bad_data) = _byte(periods[:8]), _byte(periods[9:])
    if (address ^ ADDRESS) & ~bad_address:
        if not bad_address:
            raise BreachError(f"a frame for address {address:#x}")
        return DOUBT  # spoiled on purpose after a stall
    if (data | bad_data) & 0x60:
        raise BreachError(f"a frame with data {data | bad_data:#x}")
    if (data | bad_data) & REQUEST_FOR_ACK and not open_drain:
        raise BreachError("an ACK was requested on a push-pull line")
    if not data & 0x1F:
        raise BreachError("step 0 was sent")
    return DOUBT if bad_address or bad_data or min(periods[8]) < SHORT_US[0] else data & 0x1F


def _byte(periods):
    """Its likeliest value, and a mask of the bits that are out of spec."""
    value = bad = 0
    for low_us, high_us in periods:
        short_us, long_us = sorted((low_us, high_us))
        in_spec = SHORT_US[0] <= short_us <= SHORT_US[1] and 2 * short_us <= long_us <= LONGEST_US
        value, bad = value << 1 | (high_us > low_us), bad << 1 | (not in_spec)
    return value, bad
