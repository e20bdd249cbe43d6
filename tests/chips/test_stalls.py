"""The C transmitter on a clock of the test's own, stalled and killed at every point of a frame.

Each edge goes to several models at once: one for each way that a receiver may treat a long high.
"""

import errno
import random
from contextlib import suppress
from itertools import product

import pytest
from cffi import FFI

from samples import ACKED_LAMP, LAMP, WIDE, light
from wledd.ports.errors import HardwareError
from wledd.ports.gpio import Pin
from wledd.ports.hardware import Ports
from wledd.sim.bench import SimulatedHardware

pytestmark = pytest.mark.usefixtures("no_rest")

ffi = FFI()

US = 1000
# The reading, what counts as a long high, and when a low shuts the chip down, in µs.
RECEIVERS = [(1, 400, 2500), (1, 2000, 1001), (2, 400, 1001), (2, 2000, 2500), (3, 0, 2500)]


class Scene:
    """A driver, and the hardware under it. A moment is a look at the clock, or a write."""

    def __init__(self, keys, receivers=RECEIVERS, **more):
        self.chip = light(keys, **more).chip
        self.models = [SimulatedHardware(self.chip).model for _ in receivers]
        for model, (reading, timeout_us, shutdown_us) in zip(self.models, receivers, strict=True):
            model.inject("receiver", reading)
            model._receiver.timeout_ns, model.shutdown_ns = timeout_us * US, shutdown_us * US
        self.now_ns, self.moment, self.level, self.edges = 200_000 * US, 0, False, 0
        self.stalls_us, self.dies_at = {}, None
        self.posted = None  # if a list, writes wait in it for a read
        self._callbacks = [
            ffi.callback("int (void *, int)", self._drive),
            ffi.callback("int (void *)", self._sense),
            ffi.callback("int64_t (int64_t)", self._clock),
        ]
        self.new_daemon({}, 0, None)

    def new_daemon(self, memory, code, known):
        self.dies_at = None
        self.now_ns += 20_000 * US
        self.ports = Ports(self)
        self.ports.memory.update(memory)
        self.ports.easyscale(self.chip.ctrl)._port.clock = self._callbacks[2]
        self.driver = self.chip.driver(self.ports)
        self.driver.start(code, known)

    def pin(self, line, level):
        drive, sense, _ = (int(ffi.cast("uintptr_t", each)) for each in self._callbacks)
        return Pin("line", drive, sense, 0, True, print)

    def _clock(self, until_ns):
        self.moment += 1
        self.now_ns = max(self.now_ns + 100, until_ns) + self.stalls_us.pop(self.moment, 0) * US
        return self.now_ns

    def _drive(self, _, level):
        self._clock(0)
        if self.dies_at is not None and self.moment >= self.dies_at:
            return -errno.EIO
        if self.posted is None:
            self.edge(level)
        else:
            self.posted.append(level)
        return 0

    def _sense(self, _):
        while self.posted:
            self.now_ns += 10 * US
            self.edge(self.posted.pop(0))
        return self.models[0].pin_level("ctrl_gpio", self.level, self.now_ns)

    def edge(self, level):
        if bool(level) != self.level:
            self.level, self.edges = bool(level), self.edges + 1
            for model in self.models:
                model.pin_changed("ctrl_gpio", self.level, self.now_ns)

    def set(self, code, stalls_us=()):
        """Returns whether the light blinked. `stalls_us` is by moment, from 1."""
        before = self.models[0].shutdowns
        self.moment, self.stalls_us = 0, dict(stalls_us)
        self.driver.set(code)
        self.stalls_us = {}
        self.assert_at(code, stalls_us)
        return self.models[0].shutdowns > before

    def assert_at(self, code, case=None):
        assert self.level == (code > 0), case
        for model in self.models:
            assert not model.breaches, (case, model.details())
            if code:
                assert (model.mode, model._step, model._latched) == ("easyscale", code, False), case

    def moments(self, start, end):
        self.set(start)
        self.set(end)
        return range(1, self.moment + 1)


@pytest.mark.parametrize(
    ("keys", "start", "end"),
    [(LAMP, 0, 1), (LAMP, 20, 1), (LAMP, 20, 2), (LAMP, 31, 16), (LAMP, 3, 4), (WIDE, 300, 1)],
)
def test_one_stall_anywhere_ends_right_and_is_never_brighter_than_asked(keys, start, end):
    scene = Scene(keys)
    for moment, stall_us in product(scene.moments(start, end), (45, 250, 900, 2300)):
        scene.set(start)
        for model in scene.models:
            model.writes.clear()
        scene.set(end, {moment: stall_us})
        latched = [data for model in scene.models for _, data in model.writes]
        assert max(latched) <= max(start, end) | 1, (moment, stall_us)


@pytest.mark.parametrize(
    ("keys", "receivers"),
    [(LAMP, RECEIVERS), (WIDE, RECEIVERS), *((ACKED_LAMP, [each]) for each in RECEIVERS[::2])],
)
def test_random_stalls_several_to_a_frame(keys, receivers):
    scene, draw = Scene(keys, receivers), random.Random(3)
    for _ in range(600):
        code = draw.choice([draw.randint(0, scene.chip.max_code), draw.randrange(5)])
        stalls = {draw.randrange(400): round(20 * 200 ** draw.random()) for _ in range(5)}
        scene.set(code, stalls)


@pytest.mark.parametrize(("keys", "start", "end"), [(LAMP, 2, 1), (LAMP, 9, 16), (WIDE, 9, 256)])
def test_a_daemon_killed_at_any_moment_is_taken_over(keys, start, end):
    scene = Scene(keys)
    for moment in scene.moments(start, end)[::2]:
        scene.set(start)
        scene.moment, scene.dies_at = 0, moment
        with suppress(HardwareError):
            scene.driver.set(end)
        scene.new_daemon(scene.ports.memory, end, None)
        scene.assert_at(end, moment)


@pytest.mark.parametrize("falls", range(1, 17))
def test_an_upgrade_does_not_blink_nor_trust_that_the_last_frame_was_whole(falls):
    scene = Scene(LAMP)
    scene.set(9)
    for level in (0, 1) * falls:  # half a frame, which version 0.1 left to a time-out
        scene.now_ns += 30 * US if level else 5 * US
        scene.edge(level)
    edges = scene.edges
    scene.new_daemon({}, 9, 9)
    assert scene.edges == edges
    assert scene.set(20)
    assert not scene.set(21)


def test_a_restart_between_frames_costs_no_blink_then_or_later():
    scene = Scene(LAMP)
    scene.set(9)
    scene.new_daemon(scene.ports.memory, 9, 9)
    assert not scene.set(20)


def spared(scene, start, end, stall_us):
    """The moments at which a stall spoils the frame, and yet costs no blink."""
    found = []
    for moment in scene.moments(start, end):
        scene.set(start)
        retries = scene.ports.trace.counts["retries"]
        if not scene.set(end, {moment: stall_us}):
            found += [moment] * (scene.ports.trace.counts["retries"] > retries)
    return found


def test_a_stalled_high_costs_no_blink_where_the_frame_can_be_finished():
    # Two moments in each high. With 16 bits: the address, the gap, and the code's five bits.
    assert len(spared(Scene(LAMP), 31, 23, 3000)) == 2 * (8 + 1 + 5)
    # With 24, the address comes last, so every bit can be made good.
    assert len(spared(Scene(WIDE), 5, 300, 3000)) == 2 * 24


def test_on_stall_shutdown_never_finishes_a_stalled_frame():
    assert spared(Scene(LAMP, on_stall="shutdown"), 31, 23, 3000) == []


def test_timestamps_hold_where_writes_are_posted():
    scene = Scene(LAMP)
    scene.posted = []
    for code in (9, 31, 4, 0, 1):
        scene.set(code)
    assert [model.doubtful_frames for model in scene.models] == [0] * len(RECEIVERS)


def test_the_tps61163a_stays_off_for_100_ms_also_across_a_restart():
    scene = Scene(WIDE)
    for code in (300, 0, 5):
        scene.set(code)
    scene.driver.restart()
    scene.new_daemon({}, 7, None)
    assert [(model.shutdowns, model.early_starts) for model in scene.models] == [(3, 0)] * 5
