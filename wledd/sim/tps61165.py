"""The TPS61165. Where the datasheet is silent, the model does what is worst for the driver."""

import random
import time
from functools import partial
from typing import Any

from wledd.chips.base import Chip
from wledd.ports.wiring import GpioLine, LineMode
from wledd.sim.model import DEFAULT_MA, Model, Recipe

US = 1000
FB_MV = [
    *(0, 5, 8, 11, 14, 17, 20, 23, 26, 29, 32, 35, 38, 44, 50, 56),
    *(62, 68, 74, 80, 86, 92, 98, 104, 116, 128, 140, 152, 164, 176, 188, 200),
]
ACK_NS = 400 * US


class Receiver:
    """Turns phases into frames. It takes bits that are out of spec too, and may misread them."""

    def __init__(self) -> None:
        self._random = random.Random(0)
        self.reset()

    def reset(self) -> None:
        self._bits: list[int] = []
        self._in_bit = False
        self._low_ns = 0
        self.in_spec = True

    def rise(self, low_ns: int) -> None:
        self._low_ns = low_ns
        self.in_spec &= 2 * US <= low_ns <= 360 * US

    def fall(self, high_ns: int) -> int | None:
        """Returns the 16 bits of the frame that this edge completes."""
        if high_ns >= 1000 * US or len(self._bits) == 16 or not (self._bits or self._in_bit):
            self.reset()
        elif not self._in_bit:
            self.in_spec &= 2 * US <= high_ns <= 360 * US
        else:
            self._bits.append(self._bit(self._low_ns, high_ns))
            self._in_bit = len(self._bits) % 8 != 0
            return int("".join(map(str, self._bits)), 2) if len(self._bits) == 16 else None
        self._in_bit = True
        return None

    def _bit(self, low_ns: int, high_ns: int) -> int:
        short, long = sorted((low_ns, high_ns))
        self.in_spec &= 2 * US <= short <= 180 * US and 2 * short <= long <= 360 * US
        return int(high_ns > low_ns) if long >= 2 * short else self._random.getrandbits(1)


class Tps61165Model(Model):
    def __init__(self, r_set_ohm: float | None, open_drain: bool) -> None:
        super().__init__()
        self.keeps_step = True  # through shutdown; the datasheet says both
        self.shutdown_ns = 2500 * US  # it may come sooner
        self.frames = self.doubtful_frames = self.shutdowns = 0
        self._ma_per_mv = 1 / r_set_ohm if r_set_ohm else DEFAULT_MA / 200
        self._open_drain = open_drain
        self._receiver = Receiver()
        self._mode = "shutdown"
        self._step = 31
        self._soft_starting = self._latched = self._high = False
        self._edge_ns = self._enabled_ns = self._ack_ns = 0
        self._duty: float | None = None  # when CTRL is on a PWM channel
        self.accept_faults("led-open")

    @property
    def mode(self) -> str:
        resting = not self._high and time.monotonic_ns() - self._edge_ns >= self.shutdown_ns
        return "shutdown" if resting else self._mode

    @property
    def current_ma(self) -> float:
        return 0.0 if self.mode == "shutdown" else self._reference_mv() * self._ma_per_mv

    def _reference_mv(self) -> float:
        if self._latched or self.absent or self._mode == "shutdown":
            return 0.0
        if self._mode == "easyscale":
            return FB_MV[self._step]
        return 200.0 if self._duty is None else 200 * self._duty

    def _observe_at(self, time_ns: int) -> None:
        ramp_mv = (time_ns - self._enabled_ns) // (213 * US) * 200 / 32
        self.peak_ma = max(self.peak_ma, min(self._reference_mv(), ramp_mv) * self._ma_per_mv)

    def observe(self) -> None:
        peak_ma = self.peak_ma
        super().observe()
        self.peak_ma = peak_ma
        if self.mode != "shutdown":
            self._observe_at(time.monotonic_ns())

    def _enable(self, time_ns: int) -> None:
        self._mode, self._enabled_ns, self._soft_starting = "pwm", time_ns, True
        self._latched = "led-open" in self.faults
        self._step = self._step if self.keeps_step else 31
        self._receiver.reset()

    def power_cycle(self) -> None:
        self._mode, self._step = "shutdown", 31
        if self._high:
            self._enable(time.monotonic_ns())

    def fault_changed(self, name: str, present: bool) -> None:
        self._latched |= present

    def pin_changed(self, role: str, level: bool, time_ns: int) -> None:
        began_ns, self._edge_ns, self._high = self._edge_ns, time_ns, level
        length_ns = time_ns - began_ns
        if not level:
            self._observe_at(time_ns)
            if self._mode == "easyscale" and (frame := self._receiver.fall(length_ns)) is not None:
                self._accept(frame, time_ns)
        elif self._mode == "shutdown" or length_ns >= self.shutdown_ns:
            self.shutdowns += self._mode != "shutdown"
            self.currents.append(0.0)
            self._enable(time_ns)
        elif self._mode == "easyscale":
            self._receiver.rise(length_ns)
        else:
            window_ns = self._enabled_ns + 100 * US, self._enabled_ns + 1000 * US
            if min(time_ns, window_ns[1]) - max(began_ns, window_ns[0]) >= 260 * US:
                self._mode = "easyscale"

    def _accept(self, frame: int, time_ns: int) -> None:
        self.frames += 1
        self.transfers += 1
        self.doubtful_frames += not self._receiver.in_spec
        if frame >> 8 != 0x72 or frame & 0x60 or self.absent:
            return
        step = frame & 0x1F
        if step == 0:
            self.breach("step 0 was latched")
        if FB_MV[self._step] < 10 and step > self._step and not self._soft_starting:
            self.breach(f"FB was raised from {FB_MV[self._step]} mV without a shutdown")
        if frame & 0x80:
            self._ack_ns = time_ns
            if not self._open_drain:
                self.breach("an ACK was asked for on a push-pull line")
        self._step, self._soft_starting = step, False
        self.writes.append((frame >> 8, frame & 0xFF))
        self.currents.append(self._reference_mv() * self._ma_per_mv)

    def pin_level(self, role: str, driven: bool, time_ns: int) -> bool:
        return driven and not 2 * US <= time_ns - self._ack_ns <= ACK_NS

    def pwm_changed(self, period_ns: int, high_ns: int) -> None:
        if high_ns and not (period_ns >= 10 * US and period_ns - high_ns <= 160 * US):
            self.breach(f"PWM at {1e9 / period_ns:.0f} Hz is outside 6.5 to 100 kHz")
        if bool(high_ns) != self._high:
            self.pin_changed("ctrl", bool(high_ns), time.monotonic_ns())
        if self._mode == "easyscale":
            self.breach("a gap in the PWM signal selected EasyScale")
        self._duty = high_ns / period_ns

    def details(self) -> dict[str, Any]:
        return {
            "mode": self.mode,
            "step": self._step,
            "frames": self.frames,
            "doubtful_frames": self.doubtful_frames,
            "shutdowns": self.shutdowns,
        }


def recipe(chip: Chip) -> Recipe:
    board, ctrl = chip.board, chip.connections().get("ctrl_gpio")
    open_drain = isinstance(ctrl, GpioLine) and ctrl.mode is LineMode.OPEN_DRAIN
    per_string_ohm = board.r_set_ohm and board.r_set_ohm * (board.strings or 1)
    return partial(Tps61165Model, per_string_ohm, open_drain)
