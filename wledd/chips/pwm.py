"""Any backlight that is dimmed by PWM, and what the TI chips share with it in their PWM modes."""

import math
import time
from dataclasses import dataclass

from wledd.board.parts import read_board
from wledd.chips.base import Chip, Driver
from wledd.chips.connections import read_channel, read_line
from wledd.chips.faults import HEALTHY, Fault, Status
from wledd.config.table import Table
from wledd.ports.errors import HardwareError
from wledd.ports.gpio import Line
from wledd.ports.hardware import Ports
from wledd.ports.pwm import Pwm
from wledd.ports.wiring import Connection, GpioLine, LineMode, PwmChannel

MAX_CODE = 1000
# No datasheet gives these two; both are far above the logic's and the gate driver's delays.
ENABLE_LOW_S = 0.01
FAULT_SETTLE_S = 0.05


@dataclass(frozen=True)
class PwmSignal:
    channel: PwmChannel
    period_ns: int
    inverted: bool = False
    min_on_ns: int = 0

    @property
    def frequency_hz(self) -> float:
        return 1e9 / self.period_ns

    def on_ns(self, code: int, max_code: int = MAX_CODE) -> int:
        """Codes from 1 up are spread over the legal duty range."""
        if code == 0:
            return 0
        least = max(self.min_on_ns, math.ceil(self.period_ns / max_code))
        return least + round((self.period_ns - least) * (code - 1) / (max_code - 1))

    def duty(self, code: int) -> float:
        return self.on_ns(code) / self.period_ns

    def open(self, ports: Ports) -> Pwm:
        return ports.pwm(self.channel, self.period_ns, self.inverted)


def read_frequency(table: Table, low: float, high: float, default: float, limit: str) -> float:
    return table.number("pwm_frequency_hz", low, high, default, limit)


def read_signal(
    table: Table, frequency_hz: float, *, min_on_ns: int = 0, min_duty: float = 0.0
) -> PwmSignal:
    """The config may raise the chip's minimum pulse, but not lower it."""
    period_ns = round(1e9 / frequency_hz)
    least = max(min_on_ns, math.ceil(round(min_duty * period_ns, 6)))
    limit = f"the {{}} at {frequency_hz:g} Hz"
    least = table.integer("min_pulse_ns", least, period_ns - 1, least, limit)
    return PwmSignal(read_channel(table), period_ns, table.flag("pwm_inverted", False), least)


@dataclass(frozen=True, kw_only=True)
class PwmChip(Chip):
    max_code: int = MAX_CODE
    chopped: bool = True
    signal: PwmSignal
    enable: GpioLine | None = None
    fault: GpioLine | None = None
    fault_level: bool = True
    shutdown_s: float = 0.0  # how long the signal must stay low once it has stopped

    def output(self, code: int) -> float:
        return self.signal.duty(code)

    def connections(self) -> dict[str, Connection | None]:
        return {"pwm": self.signal.channel, "enable_gpio": self.enable, "fault_gpio": self.fault}

    def driver(self, ports: Ports) -> Driver:
        return PwmDriver(self, ports)


def read_fault_line(table: Table) -> tuple[GpioLine | None, bool]:
    """The line, and its level on a fault."""
    line = read_line(table, "fault_gpio", LineMode.INPUT)
    active_low = line is not None and table.flag("fault_active_low", False)
    return line, not active_low


def configure(name: str, table: Table) -> PwmChip:
    fault, fault_level = read_fault_line(table)
    return PwmChip(
        name=name,
        board=read_board(table),
        full_scale_ma=table.number("full_scale_ma", 0.01, 100_000, None),
        current_key="full_scale_ma",
        signal=read_signal(table, read_frequency(table, 1, 1e6, 1000, "")),
        enable=read_line(table, "enable_gpio"),
        fault=fault,
        fault_level=fault_level,
        polled=fault is not None,
    )


class PwmDriver(Driver):
    _pwm: Pwm

    def __init__(self, chip: PwmChip, ports: Ports) -> None:
        self._chip = chip
        self._ports = ports
        self._enable: Line | None = None
        self._fault: Line | None = None
        self._code = 0
        self._settled_at = 0.0

    def start(self, code: int, known: int | None) -> None:
        chip = self._chip
        self._pwm = chip.signal.open(self._ports)
        if chip.shutdown_s and not self._pwm.is_pulsing():
            self._pwm.start(0)
            time.sleep(chip.shutdown_s)
        # The duty goes first: enabling the chip must not show an old one.
        self._pwm.start(chip.signal.on_ns(code))
        if not code:
            time.sleep(chip.shutdown_s)
        if chip.enable:
            self._enable = self._ports.line(chip.enable, code > 0)
        if not (code and known):
            self._settled_at = time.monotonic() + FAULT_SETTLE_S
        if self._enable:
            self._enable.set(code > 0)
        if chip.fault:
            self._fault = self._ports.line(chip.fault)
        self._code = code

    def set(self, code: int) -> None:
        self._pwm.set(self._chip.signal.on_ns(code))
        if bool(code) != bool(self._code):
            self._switch(code > 0)
        self._code = code

    def _switch(self, on: bool) -> None:
        if self._enable:
            self._enable.set(on)
        if on:
            self._settled_at = time.monotonic() + FAULT_SETTLE_S
        elif self._chip.shutdown_s:
            time.sleep(self._chip.shutdown_s)

    def poll(self) -> Status:
        # The TPS61185's FAULT pin looks the same in shutdown as on a fault.
        if not self._fault or not self._code or time.monotonic() < self._settled_at:
            return HEALTHY
        if self._fault.get() != self._chip.fault_level:
            return HEALTHY
        return Status(frozenset({Fault.FAULT_PIN}), dark=True, latched=self._enable is not None)

    def restart(self) -> None:
        if not (code := self._code):
            return
        if self._fault:
            self._settle()
            if not self.poll().faults:
                return
            if not self._enable:
                raise HardwareError(
                    f"{self._fault.name}: the fault stands, and without enable_gpio "
                    "only a power cycle restarts the chip"
                )
        if self._enable or self._chip.shutdown_s:
            self.set(0)
            time.sleep(ENABLE_LOW_S)
            self.set(code)
        if self._fault:
            self._settle()

    def _settle(self) -> None:
        time.sleep(max(self._settled_at - time.monotonic(), 0))
