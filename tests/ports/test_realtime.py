"""Real-time priority: never on the host, and a bounded share of a core anywhere."""

import os
import subprocess
import sys
import threading
import time
from types import SimpleNamespace

import pytest

from samples import LAMP, Wired
from wledd.ports import easyscale, easyscale_rest
from wledd.ports.gpio import descriptor_pin
from wledd.ports.trace import Trace

# It asks only once it has seen that it has no right, so a broken guard takes no priority here.
ASK_FOR_PRIORITY = """
import os, re, resource
permitted = re.search(r"CapPrm:\\s*(\\w+)", open("/proc/thread-self/status").read())[1]
assert not int(permitted, 16) >> 23 & 1, "CAP_SYS_NICE is held"
assert resource.getrlimit(resource.RLIMIT_RTPRIO) == (0, 0)
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
"""


def test_the_tests_are_refused_real_time_priority():
    with pytest.raises(PermissionError):
        exec(ASK_FOR_PRIORITY, {})


def test_so_is_every_program_that_they_start():
    command = "sh", "-c", '"$0" -c "$1"', sys.executable, ASK_FOR_PRIORITY
    assert "PermissionError" in subprocess.run(command, capture_output=True, text=True).stderr


def test_only_a_real_line_asks_for_priority_and_stays_below_threaded_interrupts():
    lamp = Wired(LAMP)
    assert lamp.ports.easyscale(lamp.chip.ctrl)._port.priority == 0
    with open(os.devnull) as file:
        real = easyscale.EasyScaleLine(descriptor_pin("null", file.fileno(), False, print), Trace())
    assert 0 < real._port.priority < 50


class Clock:
    """Stands in for the time module."""

    def __init__(self):
        self.now, self.busy, self.slept = 1000.0, 0.0, 0.0

    def monotonic(self):
        return self.now

    def thread_time(self):
        return self.busy

    def sleep(self, seconds):
        self.now += seconds + 1e-6
        self.slept += seconds

    def work(self, seconds):
        self.now += seconds
        self.busy += seconds


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(easyscale_rest, "time", clock := Clock())
    return clock


@pytest.mark.parametrize("retry", [False, True])
@pytest.mark.parametrize("cost_s", [0.0004, 0.001, 0.002])
def test_a_stream_takes_under_a_fifth_of_its_first_quarter_second(clock, cost_s, retry):
    rest, end = easyscale_rest.Rest(), clock.now + 0.25
    while clock.now < end:
        with rest.attempt(retry):
            clock.work(cost_s)
    assert 0.1 < clock.busy / 0.25 <= 0.2


def test_a_lone_command_and_its_retries_never_wait(clock):
    rest = easyscale_rest.Rest()
    for _ in range(10):
        for attempt in range(5):
            with rest.attempt(retry=attempt > 0):
                clock.work(0.0015)
        clock.now += 0.05
    assert clock.slept == 0


def test_lights_that_stream_together_share_one_fifth_of_a_core(monkeypatch):
    real, costs = easyscale.lib, []

    def es_send(*arguments):
        began = time.thread_time()
        outcome = real.es_send(*arguments)
        costs.append(time.thread_time() - began)
        return outcome

    def stream(lamp):
        for step in [*range(4, 32)] * 2:
            lamp.driver.set(step)

    lamps = [Wired(LAMP).start(3) for _ in range(3)]
    monkeypatch.setattr(easyscale, "lib", SimpleNamespace(es_send=es_send))
    threads = [threading.Thread(target=stream, args=[lamp]) for lamp in lamps]
    began = time.monotonic()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    # A loaded machine can only lower the share.
    assert sum(costs) / (time.monotonic() - began) <= 0.2
    assert [lamp["step"] for lamp in lamps] == [31] * 3
