"""The simulated board: its controls, its registers, and the record of what reached it."""

import re
from pathlib import Path
from typing import NamedTuple

from shell import read_number, run, write_number

CONTROLS = Path("/sys/kernel/debug/wledd-rig")
TRACE = Path("/sys/kernel/tracing/trace")
LINES = ("PANEL_EN", "LAMP_CTRL", "LAMP_CTRL_OD", "NOTEBOOK_EN", "NOTEBOOK_FAULT", "PHONE_EN")
LINES += ("LED_SUPPLY", "LED_EN_N")
TPS61195, LM36923, LM36274 = 0x2C, 0x36, 0x11

# i2c-stub is plain memory, so a power-on reset is written by hand.
RESET_VALUES = {
    TPS61195: {0x00: 0xFF, 0x03: 0xA0},
    LM36923: {0x10: 0x0F, 0x11: 0x65, 0x12: 0x73, 0x13: 0x6F, 0x18: 0x07, 0x19: 0xFF, 0x1E: 0x07},
    LM36274: {0x02: 0x28, 0x03: 0x8D, 0x04: 0x07, 0x05: 0xFF, 0x09: 0x18, 0x11: 0x35},
}

RIG_EVENT = re.compile(r": rig (\d+) (\w+) (.*)")
SMBUS_WRITE = re.compile(
    r" (\d+)\.(\d{6}): smbus_write: \S+ a=(\w+) \S+ c=(\w+) BYTE_DATA l=1 \[(\w+)\]"
)


class Edge(NamedTuple):
    ns: int
    high: bool
    priority: int  # of the thread that made it; 0 is not real time


class Write(NamedTuple):
    ns: int
    register: int
    value: int


class PwmState(NamedTuple):
    ns: int
    period_ns: int
    duty_ns: int
    enabled: bool
    inversed: bool

    @property
    def high_ns(self):
        """Of each period. A disabled channel rests at its polarity's inactive level."""
        active_ns = self.duty_ns * self.enabled
        return self.period_ns - active_ns if self.inversed else active_ns


def control(name, value):
    write_number(CONTROLS / name, value)


def stub_bus():
    return read_number(CONTROLS / "i2c_stub_bus")


def register(address, number):
    return int(run("i2cget", "-f", "-y", stub_bus(), address, number), 16)


def set_register(address, number, value):
    run("i2cset", "-f", "-y", stub_bus(), address, number, value)


def reset_command(address):
    values = [RESET_VALUES[address].get(number, 0) for number in range(32)]
    return ("i2cset", "-f", "-y", stub_bus(), address, 0, *values, "i")


def reset_chip(address):
    run(*reset_command(address))


def panel_level():
    """The TPS61195's brightness register, or 0 while it is switched off."""
    return register(TPS61195, 0) if register(TPS61195, 1) & 1 else 0


def is_high(line):
    return bool(read_number(CONTROLS / "gpio_levels") >> LINES.index(line) & 1)


def gpio_chip():
    return next(Path("/sys/devices/platform/wledd-rig").glob("gpiochip*")).name


def pwm_chip():
    return next(Path("/sys/devices/platform/wledd-rig/pwm").iterdir())


def forget_events():
    TRACE.write_text("")


def events(kind, since_ns=0):
    """The rig's events of one kind, as (time, words)."""
    return [
        (int(ns), rest.split())
        for ns, name, rest in RIG_EVENT.findall(TRACE.read_text())
        if name == kind and int(ns) >= since_ns
    ]


def edges(line, since_ns=0):
    return [
        Edge(ns, level == "1", int(priority))
        for ns, (name, level, priority) in events("edge", since_ns)
        if name == line
    ]


def pwm_states(since_ns=0):
    return [
        PwmState(ns, int(period), int(duty), enabled == "1", inversed == "1")
        for ns, (_, period, duty, enabled, inversed) in events("pwm", since_ns)
    ]


def writes(address, since_ns=0):
    """What was written to a chip, except by the tests' own i2cset."""
    found = []
    for line in TRACE.read_text().splitlines():
        match = SMBUS_WRITE.search(line)
        if match and "i2cset" not in line and int(match[3], 16) == address:
            found.append(
                Write(int(match[1] + match[2]) * 1000, int(match[4], 16), int(match[5], 16))
            )
    return [write for write in found if write.ns >= since_ns]


def values_written(address, number, since_ns=0):
    return [write.value for write in writes(address, since_ns) if write.register == number]
