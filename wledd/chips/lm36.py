"""What the LM3692x and LM3627x share: an 11-bit code, settings in registers, read-once flags."""

import time
from dataclasses import dataclass, replace
from typing import Any

from wledd.board.converter import Converter
from wledd.board.parts import Board, read_board
from wledd.chips import pwm
from wledd.chips.auto_frequency import Thresholds
from wledd.chips.base import Chip, Driver
from wledd.chips.connections import read_i2c, read_line
from wledd.chips.faults import Fault, Status
from wledd.chips.fields import Field, RegisterDump, Setting, dump
from wledd.config.table import Table, as_choice, as_integer
from wledd.ports.errors import HardwareError
from wledd.ports.hardware import Ports
from wledd.ports.i2c import Registers
from wledd.ports.pwm import Pwm
from wledd.ports.wiring import Connection, GpioLine, I2cAddress

MAX_CODE = 2047
RATIO = 1.003040572
OVP_V = (17, 21, 25, 29)
PWM_INPUTS = ("off", "only", "multiply", "ramp-then-multiply")
WAKE_S = 0.003
# A flag is an event. Showing it for a while lets clients see it, and keeps the log from flapping.
FLAG_SHOWN_S = 2.0


@dataclass(frozen=True, kw_only=True)
class Family:
    name: str
    address: int
    max_ma: float
    linear_ua: tuple[float, float]  # offset, and per code
    exponential_ua: float
    lsb: int
    msb: int
    enable: Field
    first_string_bit: int  # in the enable register
    flags: int
    flag_bits: tuple[tuple[int, Fault], ...]
    names: tuple[tuple[int, str], ...]

    def current_ma(self, code: int, linear: bool) -> float:
        offset, slope = self.linear_ua
        return (offset + slope * code if linear else self.exponential_ua * RATIO**code) / 1000


@dataclass(frozen=True, kw_only=True)
class Lm36(Chip):
    max_code: int = MAX_CODE
    polled: bool = True
    family: Family
    fields: tuple[Field, ...]
    i2c: I2cAddress
    enable: GpioLine | None
    signal: pwm.PwmSignal | None
    by_pwm: bool  # the level travels as a duty cycle, and the registers stay at full scale
    strings: tuple[int, ...]
    thresholds: Thresholds
    settings: tuple[Setting, ...]
    stopping: frozenset[Fault]  # the faults that shut the LEDs down
    limits: Converter

    def output(self, code: int) -> float:
        current = self.family.current_ma
        return current(self._effective(code), self.linear) / current(MAX_CODE, self.linear)

    def _effective(self, code: int) -> int:
        if self.signal and self.by_pwm:
            return round(MAX_CODE * self.signal.on_ns(code, MAX_CODE) / self.signal.period_ns)
        return code

    def switching_hz_at(self, code: int) -> float | None:
        if self.switching_hz is None or (self.modulated and any(self.thresholds)):
            return None
        return self.switching_hz / self.thresholds.divider(self._effective(code))

    def connections(self) -> dict[str, Connection | None]:
        channel = self.signal.channel if self.signal else None
        return {"i2c_address": self.i2c, "enable_gpio": self.enable, "pwm": channel}

    def driver(self, ports: Ports) -> Driver:
        return Lm36Driver(self, ports)

    def converter(self) -> Converter:
        return replace(self.limits, switching_hz=self.switching_hz)


@dataclass(frozen=True)
class Basics:
    """The keys that mean the same in both families."""

    board: Board
    mapping: str
    pwm_input: str
    one_megahertz: bool
    strings: tuple[int, ...]
    signal: pwm.PwmSignal | None

    def chip_fields(self, name: str, table: Table, family: Family) -> dict[str, Any]:
        linear = self.mapping == "linear"
        return {
            "name": name,
            "board": replace(self.board, strings=len(self.strings)),
            "full_scale_ma": family.current_ma(MAX_CODE, linear),
            "linear": linear,
            "modulated": self.pwm_input != "off" and self.signal is None,
            "family": family,
            "i2c": read_i2c(table, family.address),
            "enable": read_line(table, "enable_gpio"),
            "signal": self.signal,
            "by_pwm": self.pwm_input == "only",
            "strings": self.strings,
        }


def _read_strings(name: str, table: Table, board: Board, outputs: int) -> tuple[int, ...]:
    limit = f"the {name.upper()}'s {{}}: it has {outputs} outputs"
    if isinstance(table.raw("strings"), list):
        chosen = table.parsed(
            "strings", lambda items: [as_integer(n, 1, outputs, limit) for n in items], []
        )
        if not chosen or len(set(chosen)) < len(chosen):
            table.refuse("strings", "should name each output in use once")
        return tuple(sorted(chosen))
    count = table.integer("strings", 1, outputs, board.strings or outputs, limit)
    if count > outputs:
        table.complain(f"board.strings = {board.strings}, but the {name.upper()} has {outputs}")
    return tuple(range(1, count + 1))


def read_basics(name: str, table: Table, outputs: int) -> Basics:
    board = read_board(table)
    pwm_input = table.choice("pwm_input", PWM_INPUTS, "off")
    signal = None
    if pwm_input == "only" or (pwm_input != "off" and "pwm" in table):
        signal = pwm.read_signal(table, pwm.read_frequency(table, 50, 50_000, 200, ""))
    return Basics(
        board=board,
        mapping=table.choice("mapping", ("linear", "exponential"), "linear"),
        pwm_input=pwm_input,
        one_megahertz=table.setting("switching_frequency_khz", (500, 1000), 1) == 1,
        strings=_read_strings(name, table, board, outputs),
        signal=signal,
    )


def check_thresholds(table: Table, basics: Basics, thresholds: Thresholds) -> None:
    if any(thresholds) and not basics.one_megahertz:
        table.refuse("switching_frequency_khz", "contradicts auto_frequency, which starts at 1 MHz")


def read_inductor(table: Table, board: Board, values: tuple[float, ...]) -> int | None:
    """The inductor's register code, wherever the config gives the inductor."""
    if board.inductor_uh is None:
        return None
    given = Table(table.where, {"inductor_uh": board.inductor_uh})
    return given.setting("inductor_uh", values, None)


def read_shutdown_on(table: Table, options: tuple[Fault, ...]) -> frozenset[Fault] | None:
    def parse(value: object) -> frozenset[Fault]:
        items = value if isinstance(value, list) else [value]
        return frozenset(Fault(as_choice(item, options)) for item in items)

    return table.parsed("shutdown_on", parse, None)


class Lm36Driver(Driver):
    """Never resets the chip or lowers HWEN: both bring back full scale, and drop the bias rails."""

    _bus: Registers

    def __init__(self, chip: Lm36, ports: Ports) -> None:
        self._chip = chip
        self._family = chip.family
        self._ports = ports
        self._pwm: Pwm | None = None
        self._code = 0
        self._unreported = 0
        self._seen_at: dict[Fault, float] = {}
        self._latched: frozenset[Fault] = frozenset()
        self._hot = False

    def start(self, code: int, known: int | None) -> None:
        chip = self._chip
        if chip.signal:
            # Out of reset an LM3692x follows its PWM pin at full scale, so keep that low.
            self._pwm = chip.signal.open(self._ports)
            if not self._pwm.is_pulsing():
                self._pwm.start(0)
        if chip.enable:
            self._ports.line(chip.enable, True).set(True)
        self._bus = self._ports.i2c(chip.i2c)
        self._await_answer()
        self._set_up(code)

    def _await_answer(self) -> None:
        """Ask at once, not after a fixed wait: until then the chip may be lit at full scale."""
        deadline = time.monotonic() + WAKE_S
        while self._chip.enable and time.monotonic() < deadline:
            try:
                self._bus.read(self._family.enable.register)
            except HardwareError:
                continue
            return

    def _enable_value(self, on: bool) -> int:
        first = self._family.first_string_bit
        strings = sum(1 << first + number - 1 for number in self._chip.strings)
        return strings | self._family.enable.mask * on

    def _register_code(self, code: int) -> int:
        return MAX_CODE if self._chip.by_pwm else code

    def _on_ns(self, code: int) -> int:
        assert self._chip.signal
        return self._chip.signal.on_ns(code if self._chip.by_pwm else MAX_CODE, MAX_CODE)

    def _set_up(self, code: int) -> None:
        """Write what differs. The LEDs are off while any setting changes, and on last."""
        bus, enable = self._bus, self._family.enable.register
        on = code > 0 and not self._latched
        state = bus.read(enable)
        for setting in self._chip.settings:
            if not setting.holds(value := bus.read(setting.register)):
                if state != self._enable_value(False):
                    bus.write(enable, state := self._enable_value(False))
                bus.write(setting.register, setting.applied(value))
        self._set_up_supplies()
        if code and self._read_code() != self._register_code(code):
            self._write_code(self._register_code(code))
        if self._pwm:
            self._pwm.start(self._on_ns(code))
        if state != self._enable_value(on):
            bus.write(enable, self._enable_value(on))
        self._code = code
        if not self._is_intact():
            bus.write(enable, self._enable_value(False))
            raise HardwareError(
                f"{bus.name}: the registers do not keep what is written; "
                f"check the supply, and that this is an {self._chip.name.upper()}"
            )

    def _set_up_supplies(self) -> None:
        """For the family that has more than a backlight."""

    def _is_intact(self) -> bool:
        if self._code and self._read_code() != self._register_code(self._code):
            return False
        return all(each.holds(self._bus.read(each.register)) for each in self._chip.settings)

    def _read_code(self) -> int:
        return self._bus.read(self._family.msb) << 3 | self._bus.read(self._family.lsb) & 7

    def _write_code(self, code: int) -> None:
        # The MSB write latches both.
        self._bus.write(self._family.lsb, code & 7)
        self._bus.write(self._family.msb, code >> 3)

    def set(self, code: int) -> None:
        if not code:
            self._bus.write(self._family.enable.register, self._enable_value(False))
        elif not self._code:
            # It may have reset while it was off, and must not light with the wrong mapping.
            self._set_up(code)
        elif self._pwm and self._chip.by_pwm:
            self._pwm.set(self._on_ns(code))
        else:
            self._write_code(code)
        self._code = code

    def _read(self, register: int) -> int:
        """Every read of the flags goes through here, because reading clears them."""
        value = self._bus.read(register)
        if register == self._family.flags:
            self._unreported |= value
        return value

    def poll(self) -> Status:
        self._read(self._family.flags)
        intact = self._is_intact()
        state = self._bus.read(self._family.enable.register)
        flagged = {fault for at, fault in self._family.flag_bits if self._unreported >> at & 1}
        self._unreported = 0
        now = time.monotonic()
        self._seen_at |= dict.fromkeys(flagged, now)

        stopped = flagged & self._chip.stopping
        if intact and self._code and not self._family.enable.get(state):
            stopped = flagged - {Fault.BIAS_SHORT}  # it has switched itself off
        if self._code:
            self._latched |= stopped - {Fault.THERMAL}
        cooled = self._hot and Fault.THERMAL not in flagged
        self._hot = Fault.THERMAL in stopped or (self._hot and not cooled)
        dark = self._hot or bool(self._latched)
        if cooled and not dark:
            self._cycle()
        elif not dark and state != self._enable_value(self._code > 0):
            intact = False
        shown = {fault for fault, at in self._seen_at.items() if now - at < FLAG_SHOWN_S}
        latched = bool(self._latched) and not self._hot
        return Status(self._latched | shown, dark, latched, was_reset=not intact)

    def _cycle(self) -> None:
        self._bus.write(self._family.enable.register, self._enable_value(False))
        self._set_up(self._code)

    def restart(self) -> None:
        self._seen_at.clear()
        if self._latched:
            self._latched = frozenset()
            # Whatever was flagged before the restart is the fault that it answers.
            self._read(self._family.flags)
            stopping = self._chip.stopping - {Fault.THERMAL}
            self._unreported &= ~sum(1 << at for at, f in self._family.flag_bits if f in stopping)
            self._cycle()

    def registers(self) -> list[RegisterDump]:
        return dump(dict(self._family.names), self._chip.fields, self._read)
