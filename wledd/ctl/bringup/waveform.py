"""Trace events as waveforms: a VCD file, or a picture of one EasyScale frame.

EasyScale edges are as measured. The kernel does not show I2C's edges, so those are redrawn from
each transfer's bytes, at 100 kHz, from the moment it began.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from wledd.ctl.bringup import svg
from wledd.ctl.output import Record
from wledd.names import escape

MARGIN_US = 100
I2C_QUARTER_US = 2.5


def edges_us(event: Record, origin_ns: int) -> list[tuple[float, int]]:
    """Each edge, in the middle of the interval in which it is known to lie."""
    return [(((a + b) / 2 - origin_ns) / 1000, level) for a, b, level in event["edges"]]


def _i2c_states(event: Record) -> Iterator[tuple[int, int]]:
    """SCL and SDA, each quarter of a clock period."""

    def byte(value: int, acknowledged: bool = True) -> Iterator[tuple[int, int]]:
        for level in [*(value >> at & 1 for at in range(7, -1, -1)), int(not acknowledged)]:
            yield from ((0, level), (1, level), (1, level), (0, level))

    start = ((1, 1), (1, 1), (1, 0), (0, 0))
    address = int(re.findall(r"address 0x(\w\w)", event["device"])[-1], 16) << 1
    succeeded = event["outcome"] == "ok"
    yield from start
    yield from byte(address, succeeded)
    if succeeded:
        yield from byte(event["register"])
        if event["kind"] == "i2c-read":
            yield from ((0, 1), *start, *byte(address | 1))
        yield from byte(event["value"], event["kind"] == "i2c-write")
    yield from ((0, 0), (1, 0), (1, 1), (1, 1))


def _signals(events: list[Record]) -> dict[str, list[tuple[float, int]]]:
    origin_ns = min(event["time_ns"] for event in events) - MARGIN_US * 1000
    signals: dict[str, list[tuple[float, int]]] = defaultdict(list)

    def add(name: str, time_us: float, level: int, idle: int) -> None:
        if not signals[name]:
            signals[name].append((0, idle))
        signals[name].append((time_us, level))

    for event in events:
        light, time_us = escape(event["name"]), (event["time_ns"] - origin_ns) / 1000
        if "edges" in event:
            for edge_us, level in edges_us(event, origin_ns):
                add(f"{light}_ctrl", edge_us, level, 1 - level)
        elif event["kind"].startswith("i2c"):
            if drawn := signals[f"{light}_scl"]:
                time_us = max(time_us, drawn[-1][0])
            for step, (clock, data) in enumerate(_i2c_states(event), 1):
                add(f"{light}_scl", time_us + step * I2C_QUARTER_US, clock, 1)
                add(f"{light}_sda", time_us + step * I2C_QUARTER_US, data, 1)
        elif event["kind"] == "gpio":
            role = event.get("role", "enable")
            add(f"{light}_{role}", time_us, event["value"], 1 - event["value"])
        else:
            add(f"{light}_pwm_write", time_us, 1, 0)
            add(f"{light}_pwm_write", time_us + max(event["duration_ns"] / 1000, 1), 0, 0)
    return signals


def _identifier(index: int) -> str:
    return (_identifier(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def vcd(events: list[Record]) -> str:
    signals = _signals(events)
    lines = ["$version wledctl trace $end", "$timescale 1 us $end", "$scope module wledd $end"]
    changes: dict[int, dict[str, int]] = defaultdict(dict)
    for index, (name, points) in enumerate(signals.items()):
        lines.append(f"$var wire 1 {_identifier(index)} {name} $end")
        for (_, before), (time_us, level) in pairwise([(0, -1), *points]):
            if level != before:
                changes[round(time_us)][_identifier(index)] = level
    lines += ["$upscope $end", "$enddefinitions $end"]
    for time_us in sorted(changes):
        lines += [f"#{time_us}", *(f"{level}{name}" for name, level in changes[time_us].items())]
    return "\n".join([*lines, f"#{max(changes) + MARGIN_US}\n"])


def frame_step(event: Record) -> int:
    """Version 0.1 of the daemon gives neither `step` nor `bits`, and has only 16-bit frames."""
    return int(event.get("step", event["value"] & 0x1F))


def frame_data(event: Record) -> str:
    return f"0x{event['value']:0{event.get('bits', 16) // 4 - 2}x}"


def _frame_parts(event: Record) -> list[tuple[str, str, int]]:
    """The label of each, its bits as they are sent, and the falling edge that it begins with."""
    address, data = f"address 0x{event['address']:02x}", f"data {frame_data(event)}"
    address_bits = f"{event['address']:08b}"
    if event.get("bits") == 24:
        return [(data, f"{event['value']:016b}"[::-1], 0), (address, address_bits[::-1], 16)]
    return [(address, address_bits, 0), (data, f"{event['value']:08b}", 9)]


def frame_picture(event: Record) -> str:
    """`event` is a frame that was sent whole."""
    left, width, high, low = 50, 900, 70, 130
    parts = _frame_parts(event)
    count = 2 * (parts[-1][2] + len(parts[-1][1]) + 1)
    edges = edges_us(event, event["edges"][0][0])[-(count + 3 * event["entry"]) :]
    start_us, span_us = edges[0][0], edges[-1][0] - edges[0][0]
    xs = [left + 15 + (time_us - start_us) / span_us * (width - 30) for time_us, _ in edges]
    points = [(float(left), low if edges[0][1] else high)]
    for x, (_, level) in zip(xs, edges, strict=True):
        points += [(x, points[-1][1]), (x, high if level else low)]
    title = f"{event['name']}: EasyScale step {frame_step(event)}, {span_us:.0f} µs"
    elements = [svg.text(left, 22, title, "start"), svg.text(left - 6, 105, "CTRL", "end")]
    for label, bits, first in parts:
        bounds = xs[-count::2][first : first + len(bits) + 1]
        elements.append(svg.text((bounds[0] + bounds[-1]) / 2, 54, label))
        elements += [svg.line([(x, high - 8), (x, low + 24)], svg.GRID) for x in bounds]
        for bit, (begin, end) in zip(bits, pairwise(bounds), strict=True):
            elements.append(svg.text((begin + end) / 2, low + 20, bit))
    if event["entry"]:
        elements.append(svg.text((xs[0] + xs[2]) / 2, 54, "mode entry"))
    for time_us in range(0, int(span_us) + 1, 200 if span_us < 2500 else 1000):
        x = left + 15 + time_us / span_us * (width - 30)
        elements += [svg.line([(x, 164), (x, 170)], "#222"), svg.text(x, 186, f"{time_us} µs")]
    elements.append(svg.line([*points, (left + width, high)], svg.COLOURS[0], 1.5))
    return svg.document(left + width + 20, 200, elements)
