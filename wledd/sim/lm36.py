"""The LM3692x and the LM3627x."""

import time
from abc import abstractmethod
from typing import Any

from wledd.sim.model import Model, no_answer


class Lm36Model(Model):
    RESET: dict[int, int]
    FLAG_BITS: dict[str, int]
    LSB: int
    MSB: int
    FLAGS: int

    def __init__(self, outputs: int, has_enable: bool, duty: float) -> None:
        super().__init__()
        self.outputs = outputs
        self.duty = duty  # of the PWM pin
        self._enabled = not has_enable
        self.power_cycle()
        self.accept_faults(*self.FLAG_BITS)
        self.events["pwm-duty"] = lambda percent: setattr(self, "duty", min(percent / 100, 1))

    @abstractmethod
    def effective_code(self) -> int:
        """0 while the LEDs are switched off."""

    @abstractmethod
    def microamps(self, code: int) -> float: ...

    @abstractmethod
    def frequency_settings(self) -> tuple[float, int, int, float]:
        """The fixed frequency, the low and the high threshold, and the shift factor."""

    @abstractmethod
    def shut_down_for(self, fault: str) -> None: ...

    @abstractmethod
    def written(self, register: int, old: int, value: int) -> None: ...

    def power_cycle(self) -> None:
        self.registers = dict(self.RESET)
        self.code = 0x7FF
        self._apply_faults()

    def _apply_faults(self) -> None:
        for fault in self.faults:
            self.registers[self.FLAGS] |= 1 << self.FLAG_BITS[fault]
            self.shut_down_for(fault)

    def fault_changed(self, name: str, present: bool) -> None:
        self._apply_faults()

    @property
    def current_ma(self) -> float:
        code = self.effective_code() if self._enabled and not self.absent else 0
        return self.microamps(code) / 1000 if code else 0.0

    def switching_hz(self) -> float:
        fixed, low, high, shift = self.frequency_settings()
        if not (low or high):
            return fixed * shift
        top = self.effective_code() >> 3
        return (250e3 if top < low else 500e3 if top < high else 1e6) * shift

    def pin_changed(self, role: str, level: bool, time_ns: int) -> None:
        self._enabled = level
        self.power_cycle()

    def pwm_changed(self, period_ns: int, high_ns: int) -> None:
        self.duty = high_ns / period_ns

    def read(self, register: int) -> int:
        if not self._enabled:
            raise no_answer()
        value = self.registers.get(register, 0)
        if register == self.FLAGS:
            self.registers[register] = 0
            self._apply_faults()
        return value

    def write(self, register: int, value: int) -> None:
        if not self._enabled:
            raise no_answer()
        if register not in self.RESET or register == self.FLAGS:
            self.breach(f"register 0x{register:02x} is not writable")
            return
        old, self.registers[register] = self.registers[register], int(value)
        if register == self.MSB:
            self.code = value << 3 | self.registers[self.LSB] & 7
        self.written(register, old, value)
        self._apply_faults()

    def details(self) -> dict[str, Any]:
        return {
            "registers": dict(self.registers),
            "effective_code": self.effective_code(),
            "switching_hz": self.switching_hz(),
        }


class Lm3692xModel(Lm36Model):
    RESET = {  # noqa: RUF012
        **{0x01: 0, 0x10: 0x0F, 0x11: 0x60, 0x12: 0x73, 0x13: 0x6F, 0x15: 0, 0x16: 0},
        **{0x18: 0x07, 0x19: 0xFF, 0x1E: 0x07, 0x1F: 0},
    }
    FLAG_BITS = {  # noqa: RUF012
        "over-voltage": 0,
        "over-current": 1,
        "thermal": 2,
        "led-short": 3,
        "led-open": 4,
    }
    LSB, MSB, FLAGS = 0x18, 0x19, 0x1F

    def effective_code(self) -> int:
        if not (self.registers[0x10] & 1 and self.registers[0x10] & 0x0E):
            return 0
        duty = self.duty if self.registers[0x12] & 0x20 else 1 - self.duty
        mode = self.registers[0x11] >> 5 & 3
        return self.code if mode == 0 else round((0x7FF if mode == 1 else self.code) * duty)

    def microamps(self, code: int) -> float:
        return 50 * 1.003040572**code if self.registers[0x11] & 0x80 else 37.806 + 12.195 * code

    def frequency_settings(self) -> tuple[float, int, int, float]:
        boost = self.registers[0x13]
        fixed, shift = 1e6 if boost & 0x20 else 500e3, 1 if boost & 0x40 else 0.88
        return fixed, self.registers[0x16], self.registers[0x15], shift

    def shut_down_for(self, fault: str) -> None:
        position = self.FLAG_BITS[fault]
        if position < 3 and not self.registers[0x1E] >> position & 1:
            self.registers[0x10] &= ~1

    def written(self, register: int, old: int, value: int) -> None:
        if register == 0x01 and value & 1:
            self.power_cycle()
        if register == 0x10 and value >> 1 + self.outputs:
            self.breach("a string that this part lacks was enabled")


class Lm3627xModel(Lm36Model):
    RESET = {  # noqa: RUF012
        **{0x02: 0x28, 0x03: 0x8D, 0x04: 0x07, 0x05: 0xFF, 0x06: 0, 0x07: 0, 0x08: 0, 0x09: 0x18},
        **{0x0C: 0x28, 0x0D: 0x1E, 0x0E: 0x1C, 0x0F: 0, 0x11: 0x35},
    }
    FLAG_BITS = {"over-current": 0, "over-voltage": 1, "bias-short": 3, "thermal": 6}  # noqa: RUF012
    LSB, MSB, FLAGS = 0x04, 0x05, 0x0F

    _positive_changed_ns = _negative_changed_ns = 0

    def effective_code(self) -> int:
        enable, config = self.registers[0x08], self.registers[0x02]
        if not (enable & 0x10 and enable & 0x0F) or "thermal" in self.faults:
            return 0
        duty = 1 - self.duty if config & 4 else self.duty
        return round(self.code * duty) if config & 1 else self.code

    def microamps(self, code: int) -> float:
        return 45.37 + 14.63 * code if self.registers[0x02] & 8 else 60 * 1.003040572**code

    def frequency_settings(self) -> tuple[float, int, int, float]:
        fixed = 1e6 if self.registers[0x03] & 0x80 else 500e3
        return fixed, self.registers[0x06], self.registers[0x07], 1

    def shut_down_for(self, fault: str) -> None:
        if fault == "over-voltage" and self.registers[0x02] & 0x10:
            self.registers[0x08] &= ~0x10

    @staticmethod
    def _rails(config: int) -> tuple[bool, bool]:
        normal = config >> 5 == 0b100
        return normal and bool(config & 4), normal and bool(config & 2)

    def pin_changed(self, role: str, level: bool, time_ns: int) -> None:
        if not level and any(self._rails(self.registers[0x09])):
            self.breach("HWEN dropped the bias rails")
        super().pin_changed(role, level, time_ns)

    def written(self, register: int, old: int, value: int) -> None:
        if register == 0x08 and value & 0x80:
            if any(self._rails(self.registers[0x09])):
                self.breach("a reset dropped the bias rails")
            self.power_cycle()
        elif register == 0x08 and value & 0x0F & ~((1 << self.outputs) - 1):
            self.breach("a string that this part lacks was enabled")
        elif register == 0x11 and value & 0x3C != 0x34:
            self.breach("bits 5:2 of register 0x11 were changed")
        elif register in (0x0D, 0x0E) and value & 0x3F > 50:
            self.breach("a bias rail was set above 6.5 V")
        elif register == 0x09:
            self._sequence(self._rails(old), self._rails(value))

    def _sequence(self, before: tuple[bool, bool], after: tuple[bool, bool]) -> None:
        now = time.monotonic_ns()
        if before[0] != after[0]:
            self._positive_changed_ns = now
        if before[1] != after[1]:
            self._negative_changed_ns = now
        apart = abs(self._positive_changed_ns - self._negative_changed_ns) >= 2_000_000
        if after == (False, True) or (before != after and after[0] == after[1] and not apart):
            self.breach("the bias rails were switched out of order, or less than 2 ms apart")

    def details(self) -> dict[str, Any]:
        positive, negative = self._rails(self.registers[0x09])
        return super().details() | {
            "vpos_v": round(4 + 0.05 * (self.registers[0x0D] & 0x3F), 2) * positive,
            "vneg_v": -round(4 + 0.05 * (self.registers[0x0E] & 0x3F), 2) if negative else 0.0,
        }
