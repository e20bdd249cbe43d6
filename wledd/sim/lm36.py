"""What the models of the LM3692x and the LM3627x share."""

from abc import abstractmethod
from typing import Any

from wledd import moves
from wledd.sim.model import Model, no_answer

__getattr__ = moves.forwarder(__name__)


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
