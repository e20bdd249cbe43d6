"""TPS61165 edges, timestamped in the kernel. Every decoding also checks the chip's safety rules."""

import subprocess
import time
from itertools import pairwise
from pathlib import Path

import easyscale
import pytest
import service
from easyscale import OFF
from shell import attempt, eventually, run

import rig

pytestmark = pytest.mark.usefixtures("board")

OPEN_DRAIN = {"ctrl_gpio": "LAMP_CTRL_OD", "open_drain": True, "ack": True}
STREAM = """
import sys
from wledd.ctl.client import Client
client, path = Client(False), f"/org/wledd/Backlight1/{sys.argv[1]}"
for level in [*range(3, 31)] * 2:
    client.call(path, "org.wledd.Backlight1.Device", "SetBrightness", "u", level)
"""


@pytest.mark.every_kernel
def test_every_step_reaches_the_chip():
    service.start(lamp={"ctrl_gpio": "rig-gpio:1", "default_brightness": 16})
    assert easyscale.step("LAMP_CTRL") == 16
    for level in range(31, 0, -1):
        service.set_level("lamp", level)
    steps = [step for step in easyscale.history("LAMP_CTRL") if step != OFF]
    assert list(dict.fromkeys(steps[steps.index(31) :])) == list(range(31, 0, -1))


def test_off_and_a_rise_from_the_lowest_steps_go_through_shutdown():
    service.start(lamp={"ctrl_gpio": f"{rig.gpio_chip()}:1", "default_brightness": 2})
    service.set_level("lamp", 20)
    assert easyscale.history("LAMP_CTRL")[-3:] == [2, OFF, 20]

    service.set_level("lamp", 0)
    assert not rig.is_high("LAMP_CTRL")
    service.call("lamp", "FadeTo", "uu", 31, 500)
    eventually(lambda: service.get("lamp", "ActualBrightness"), 31)
    assert easyscale.step("LAMP_CTRL") == 31

    service.set_power("lamp", 4)
    time.sleep(0.1)
    assert easyscale.step("LAMP_CTRL") == OFF


def test_a_tps61163a_gets_24_bits_after_100_ms_off():
    service.start(lamp={"chip": "tps61163a"})
    service.set_level("lamp", 0)
    service.set_level("lamp", 300)
    phases_us = [(end.ns - start.ns) / 1000 for start, end in pairwise(rig.edges("LAMP_CTRL"))]
    *_, off_us, entry_high_us, entry_low_us, _ = phases_us[:-49]
    assert off_us > 100_000
    assert entry_high_us >= easyscale.ENTRY_HIGH_US and entry_low_us >= easyscale.ENTRY_LOW_US
    pairs = zip(phases_us[-49:-1:2], phases_us[-48::2], strict=True)
    bits = ["1" if high >= 2 * low else "0" if low >= 2 * high else "?" for low, high in pairs]
    assert int("".join(reversed(bits)), 2) == 0x8F012C


def test_frames_are_sent_at_real_time_priority_on_a_busy_machine():
    service.start(lamp={})
    since = time.monotonic_ns()
    rival = subprocess.Popen(["sh", "-c", "while :; do :; done"])
    try:
        for level in (5, 30, 12, 21):
            service.set_level("lamp", level)
    finally:
        rival.kill()
        rival.wait()
    assert easyscale.step("LAMP_CTRL") == 21
    assert {edge.priority for edge in rig.edges("LAMP_CTRL", since)} == {10}
    threads = run("ps", "-L", "-o", "cls=", "-p", service.unit_property("MainPID"))
    assert set(threads.split()) == {"TS"}


def test_lights_that_stream_spend_under_a_fifth_of_the_time_in_frames():
    service.start(lamp={}, tablet={"chip": "ocp8178", "i2c_bus": None, **OPEN_DRAIN})
    since = time.monotonic_ns()
    python = Path(f"/proc/{service.unit_property('MainPID')}/cmdline").read_text().split("\0")[0]
    clients = [subprocess.Popen([python, "-c", STREAM, name]) for name in ("lamp", "tablet")]
    assert [client.wait(120) for client in clients] == [0, 0]
    lines = [rig.edges(line, since) for line in ("LAMP_CTRL", "LAMP_CTRL_OD")]
    gaps = [after.ns - before.ns for edges in lines for before, after in pairwise(edges)]
    in_frames = sum(gap for gap in gaps if gap < easyscale.LONGEST_US * 1000)
    span = max(edges[-1].ns for edges in lines) - min(edges[0].ns for edges in lines)
    print(f"{in_frames / span:.1%} of {span / 1e9:.2f} s in frames")
    assert 0.05 < in_frames / span <= 0.2
    assert easyscale.step("LAMP_CTRL") == easyscale.step("LAMP_CTRL_OD") == 30


def test_the_first_change_after_a_crash_is_one_frame_with_no_blink():
    service.start(lamp={"default_brightness": 9})
    pid = service.unit_property("MainPID")
    run("kill", "-KILL", pid)
    service.await_successor(pid)
    service.set_level("lamp", 22)
    assert easyscale.history("LAMP_CTRL")[-2:] == [9, 22]


def test_an_open_drain_line_is_acknowledged_and_never_driven_high():
    service.start(lamp=OPEN_DRAIN)
    for level in (7, 28):
        service.set_level("lamp", level)
        assert easyscale.step("LAMP_CTRL_OD") == level
        assert rig.events("ack")[-1][1] == [str(level)]
    assert rig.events("pushed") == []
    assert service.get("lamp", "Faults") == []


def test_a_missing_acknowledge_is_an_error_and_the_request_is_kept():
    service.start(lamp=OPEN_DRAIN)
    rig.control("gpio_ack", 0)
    refused = attempt("wledctl", "set", 25)
    assert refused.returncode == 1
    assert "ACK" in refused.stderr or "acknowledge" in refused.stderr
    assert service.get("lamp", "Faults") == ["unreachable"]

    rig.control("gpio_ack", 1)
    eventually(lambda: service.get("lamp", "ActualBrightness"), 25)
    assert easyscale.step("LAMP_CTRL_OD") == 25
    assert rig.events("ack")[-1][1] == ["25"]


def test_a_busy_line_is_named_and_taken_once_it_is_free(journal):
    holder = subprocess.Popen(["sh", "-c", gpioset_until_killed(rig.gpio_chip(), "1=0")])
    try:
        eventually(lambda: "gpioset" in run("gpioinfo"))
        service.start(lamp={"default_brightness": 11})
        assert service.get("lamp", "Faults") == ["unreachable"]
        assert journal.lines_with(f"/dev/{rig.gpio_chip()}", "busy", "gpioinfo")
    finally:
        holder.terminate()
        holder.wait()
    eventually(lambda: service.get("lamp", "ActualBrightness"), 11)
    assert easyscale.step("LAMP_CTRL") == 11


def gpioset_until_killed(chip, assignment):
    if " v1." in run("gpioset", "--version"):
        return f"exec gpioset --mode=signal {chip} {assignment}"
    return f"exec gpioset --chip {chip} {assignment}"
