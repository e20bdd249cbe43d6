"""The second boot, on the tree that was handed over: wledd does what pwm_bl did."""

import asyncio
import json
from functools import cache
from pathlib import Path

import pytest
import service
from dbus_next import BusType, Message, MessageType
from dbus_next.aio import MessageBus
from shell import attempt, eventually
from sweep import LIGHTS, RECORD, sweep

each_light = pytest.mark.parametrize("light", LIGHTS)
# As docs/import.md promises. pwm_bl rounds an interpolated entry to a whole unit of its table,
# and its own curve to fixed point; wledd does neither.
TOLERANCE_NS = dict.fromkeys(LIGHTS, 1) | {"interpolated": 50_000 // 100, "tableless": 10}


@cache
def sweeps(light):
    """pwm_bl's, and wledd's."""
    eventually(lambda: attempt(*service.busctl("get-property", light, "Name")).returncode, 0, 60)
    eventually(lambda: service.get(light, "Faults"), [], seconds=60)
    loop = asyncio.new_event_loop()

    async def connect():
        return await MessageBus(bus_type=BusType.SYSTEM).connect()

    def set_level(level):
        where = service.BUS_NAME, f"/org/wledd/Backlight1/{light}", service.INTERFACE
        call = Message(*where, "SetBrightness", signature="u", body=[level])
        reply = loop.run_until_complete(bus.call(call))
        assert reply.message_type is MessageType.METHOD_RETURN, reply.body

    bus = loop.run_until_complete(connect())
    ours = sweep(light, service.get(light, "MaxBrightness"), set_level)
    theirs = json.loads(RECORD.read_text())[light]
    for name in ("on", "off"):
        print(name, theirs[name], ours[name], sep="\n  ")
    return theirs, ours


def lines(state):
    return {pin: value for pin, value in state.items() if pin != "signal"}


def assert_same(light, theirs, ours):
    assert lines(ours) == lines(theirs)
    assert ours["signal"][0] == theirs["signal"][0]
    assert abs(ours["signal"][1] - theirs["signal"][1]) <= TOLERANCE_NS[light], (theirs, ours)


def times_ms(changes):
    """When each pin last changed."""
    return {pin: ns / 1e6 for ns, pin, _ in changes}


def test_pwm_bl_has_let_go():
    assert not [light for light in LIGHTS if Path("/sys/class/backlight", light).exists()]


@each_light
def test_the_start_and_every_lit_level_are_the_same(light):
    theirs, ours = sweeps(light)
    assert len(ours["levels"]) == len(theirs["levels"]) > 3
    assert_same(light, theirs["start"], ours["start"])
    for their_state, our_state in zip(theirs["levels"][1:], ours["levels"][1:], strict=True):
        assert_same(light, their_state, our_state)


@each_light
def test_off_is_the_same_but_that_the_signal_is_never_left_undefined(light):
    theirs, ours = (each["levels"][0] for each in sweeps(light))
    assert lines(ours) == lines(theirs)
    if theirs["signal"]:
        assert ours["signal"] == theirs["signal"]
    else:  # pwm_bl disables the channel; wledd holds it at the level that means dark
        period_ns, high_ns = ours["signal"]
        assert high_ns == (period_ns if light in ("inverted", "falling") else 0)


@pytest.mark.parametrize("light", ["inverted", "falling", "delayed"])
def test_enable_comes_last(light):
    for each in sweeps(light):
        assert each["on"][-1][1] == "enable"
        assert [pin for _, pin, _ in each["on"]].count("enable") == 1


def test_the_delays_are_kept():
    for each in sweeps("delayed"):
        on, off = times_ms(each["on"]), times_ms(each["off"])
        assert on["enable"] - on["signal"] >= 30
        assert on["enable"] - on["supply"] >= 20 + 30
        assert off["signal"] - off["enable"] >= 50
        assert off["supply"] - off["enable"] >= 50
