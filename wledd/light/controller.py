"""One light: sysfs semantics, one write at a time, and the newest request wins."""

import asyncio
import logging
import math
from collections.abc import Callable
from functools import partial

from wledd.chips.faults import Status
from wledd.chips.fields import RegisterDump
from wledd.config.lights import MAX_FADE_MS, LightConfig
from wledd.light.curves import nearest
from wledd.light.fade import Fade
from wledd.light.health import Health
from wledd.light.worker import POLL, RESTART, VERIFY, Link
from wledd.ports.errors import HardwareError

log = logging.getLogger(__name__)

Done = Callable[[HardwareError | None], None]

# A request is announced together with its write, unless the write takes longer than this.
SLOW_S = 0.025
STUCK_S = 3.0


class Backlight:
    """Lives on the event loop. A request raises ValueError, and changes nothing, if it is bad.

    Its `done` is called once the chip has that level or a newer one, or with the reason why
    not. A request that failed is kept, and applied when the chip answers again.
    """

    def __init__(self, config: LightConfig, link: Link, level: int, blanked: bool = False) -> None:
        self.config = config
        self.name = config.name
        self.max_level = config.curve.max_level
        self.target = level
        self.blanked = blanked
        self.trace = link.trace
        self.health = Health(config.name, config.poll_s, link.trace.counts, self._ask)
        self.listeners: list[Callable[[], None]] = []

        self._link = link
        self._loop = asyncio.get_running_loop()
        self._exact = float(level)  # the target before rounding, so that steps do not drift
        self._asleep = False
        self._running = False
        self._fade: Fade | None = None
        self._frame: asyncio.TimerHandle | None = None
        self._level = 0  # what the chip has
        self._code: int | None = None

        self._chores = 0
        self._unwritten = False
        self._after_fade: list[Done] = []
        self._after_next_write: list[Done] = []
        self._after_this_write: list[Done] = []
        self._busy_since: float | None = None
        self._stuck = False
        self._supervising = False

    @property
    def lit_code(self) -> int:
        dark = self.health.error or self.health.status.dark
        return 0 if dark else self._code or 0

    @property
    def actual(self) -> int:
        return self._level if self.lit_code else 0

    @property
    def settled(self) -> bool:
        """Whether the chip has caught up with the requests, as far as it can."""
        return self._fade is None and not self._unwritten and self._busy_since is None

    def set_level(self, level: int, fade_ms: int | None = None, done: Done | None = None) -> None:
        """With no `fade_ms`, the config's."""
        if not 0 <= level <= self.max_level:
            raise ValueError(f"{level} is above {self.name}'s maximum of {self.max_level}")
        level = max(level, self.config.min_level)
        self._aim(level, level, fade_ms, done)

    def step(self, percent: float, fade_ms: int | None = None) -> int:
        """Move the target by at least one level; going down stops short of off."""
        if not math.isfinite(percent):
            raise ValueError("the step should be a finite percentage")
        floor = min(max(self.config.min_level, 1), self.target)
        exact = min(max(self._exact + percent / 100 * self.max_level, floor), self.max_level)
        level = nearest(exact)
        if level == self.target and percent:
            exact = level = min(max(level + (1 if percent > 0 else -1), floor), self.max_level)
        self._aim(level, exact, fade_ms, None)
        return level

    def after_write(self, done: Done) -> None:
        """Call `done` when the chip has caught up with the requests so far."""
        if self._stuck or (self.settled and self._running):
            done(self.health.error)
        elif self._unwritten or self._fade:
            self._after_fade.append(done)
        else:
            self._after_this_write.append(done)

    def set_blanked(self, blanked: bool, done: Done | None = None) -> None:
        if blanked != self.blanked:
            self.blanked = blanked
            self._fade = None
        self._request(done)

    def clear_faults(self, done: Done | None = None) -> None:
        def judge(error: HardwareError | None) -> None:
            if not error and self.health.status.latched:
                faults = ", ".join(self.health.faults)
                error = HardwareError(f"{self.name}: shut down again ({faults}); check the board")
            if done:
                done(error)

        self.health.forgive()
        self._chores |= RESTART
        self._request(judge)

    def read_registers(self, done: Callable[[list[RegisterDump] | HardwareError], None]) -> None:
        if self._stuck and self.health.error:
            done(self.health.error)
        else:
            self._link.read_registers(done)
            self._ask(POLL)  # the read may have taken flags out of the chip

    def verify(self) -> None:
        """A device has come or gone: make sure of ours."""
        self._ask(VERIFY)

    async def start(self) -> None:
        """Also wakes the light. Returns once the chip has been tried."""
        self._running, self._asleep = True, False
        self._chores |= VERIFY
        self.health.resume()
        await self._catch_up()

    async def sleep(self) -> None:
        self._asleep, self._fade = True, None
        self.health.pause()
        await self._catch_up()

    async def stop(self, final: bool) -> None:
        """Finish what was asked for. Unless `final`, another Backlight takes the chip over."""
        self._fade = None
        self._asleep |= final and self.config.off_on_stop
        self.health.pause()
        await self._catch_up()
        self._running = False
        closed: asyncio.Future[HardwareError | None] = self._loop.create_future()
        self._link.close(final, closed.set_result)
        await asyncio.wait([closed], timeout=0 if self._stuck else STUCK_S)
        if closed.done() and closed.result():
            log.error("%s: %s", self.name, closed.result())
        self._answer(HardwareError(f"{self.name}: the light is being stopped; ask again"))

    async def _catch_up(self) -> None:
        done: asyncio.Future[HardwareError | None] = self._loop.create_future()
        self._request(done.set_result, counted=False)
        await asyncio.shield(done)

    def _aim(self, level: int, exact: float, fade_ms: int | None, done: Done | None) -> None:
        if fade_ms is None:
            fade_ms = self.config.fade_ms
        elif fade_ms > MAX_FADE_MS:
            raise ValueError(f"a fade can last {MAX_FADE_MS} ms at most")
        if not fade_ms or self.blanked or self._asleep or self.health.error:
            self._fade = None
        elif level != self.target or (self._fade and fade_ms != self.config.fade_ms):
            now = self._loop.time()
            start = self._fade.position(now) if self._fade else self.target
            self._fade = Fade(start, level, now, now + fade_ms / 1000)
        if level != self.target and self._after_fade:
            self._after_next_write += self._after_fade
            self._after_fade = []
        self.target, self._exact = level, exact
        self._request(done)

    def _request(self, done: Done | None, counted: bool = True) -> None:
        if counted:
            self.trace.counts["requests"] += 1
            self.trace.counts["merged"] += self._unwritten
        self._unwritten = True
        if done:
            self._after_fade.append(done)
        if self._stuck:
            self._announce()
            self._answer(self.health.error)
            return
        if self.health.error:
            self._chores |= VERIFY
        self._advance()
        if self._busy_since is not None:
            self._supervise(SLOW_S)

    def _ask(self, chore: int) -> None:
        if not self._asleep:
            self._chores |= chore
            if self._busy_since is None:
                self._advance()
            else:
                self._supervise(SLOW_S)

    def _wanted(self) -> tuple[int, int]:
        """The level and the code for this moment."""
        code_of = self.config.curve.code
        if self._frame:
            self._frame.cancel()
            self._frame = None
        if self._fade and (now := self._loop.time()) < self._fade.end_s:
            self._frame = self._loop.call_at(self._fade.next_frame_s(now), self._next_frame)
            code = code_of(level := nearest(self._fade.position(now)))
            if self._code is not None and self._code < code < self.config.chip.lowest_rising_code:
                return self._level, self._code
            return level, code
        self._fade = None
        self._after_next_write += self._after_fade
        self._after_fade = []
        level = 0 if self.blanked or self._asleep else self.target
        return level, code_of(level)

    def _next_frame(self) -> None:
        self._frame = None
        self._advance()

    def _advance(self) -> None:
        if self._busy_since is not None or not self._running:
            return
        level, code = self._wanted()
        self._unwritten = False
        self._after_this_write, self._after_next_write = self._after_next_write, []
        chores, self._chores = self._chores, 0
        if code == self._code and not chores:
            self._conclude(level, None)
            return
        if self.health.status.dark:
            chores |= POLL
        self._busy_since = self._loop.time()
        self._link.write(code, chores, partial(self._written, level, code, chores))

    def _written(
        self, level: int, code: int, chores: int, result: Status | HardwareError | None
    ) -> None:
        self._busy_since, self._stuck = None, False
        if chores & RESTART:
            self.health.restarting = False
        if isinstance(result, HardwareError):
            self._code = self._fade = None
            if not self._unwritten:
                self._after_this_write += self._after_fade
                self._after_fade = []
            self.health.failed(result)
            self._conclude(0, result)
        else:
            self._code = code
            self.health.succeeded(result)
            self._conclude(level, None)
        if self._unwritten or self._chores or (self._fade and not self._frame):
            self._advance()

    def _conclude(self, level: int, error: HardwareError | None) -> None:
        self._level = level
        waiting, self._after_this_write = self._after_this_write, []
        self._announce()
        for done in waiting:
            done(error)

    def _announce(self) -> None:
        for listener in self.listeners:
            listener()

    def _answer(self, error: HardwareError | None) -> None:
        waiting = self._after_this_write + self._after_next_write + self._after_fade
        self._after_this_write, self._after_next_write, self._after_fade = [], [], []
        for done in waiting:
            done(error)

    def _supervise(self, delay_s: float) -> None:
        """One timer serves a whole burst of writes, and none runs while the light is idle."""
        if not self._supervising:
            self._supervising = True
            self._loop.call_later(delay_s, self._look_at_write)

    def _look_at_write(self) -> None:
        self._supervising = False
        if self._busy_since is None or self._stuck:
            return
        if self._loop.time() - self._busy_since < STUCK_S:
            self._announce()
            self._supervise(SLOW_S)
            return
        self._stuck, self._fade, self._unwritten = True, None, True
        error = HardwareError(f"{self.name}: a transfer hangs; check whether the bus is held low")
        self.health.failed(error)
        self._announce()
        self._answer(error)
