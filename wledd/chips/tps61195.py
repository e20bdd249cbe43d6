"""TI TPS61195 (SLVSA07A), and the Maxim MAX17061, which has the same registers."""

import time
from dataclasses import dataclass, replace
from enum import IntEnum, IntFlag
from typing import Any

from wledd.board.converter import Converter
from wledd.board.parts import Board, read_board
from wledd.chips import pwm
from wledd.chips.base import Chip, Driver
from wledd.chips.connections import read_i2c, read_line
from wledd.chips.faults import Fault, Status
from wledd.chips.fields import Field, RegisterDump, bit, dump
from wledd.chips.tps61185 import OVP_RESISTORS, ovp_v
from wledd.config.table import Table
from wledd.ports.errors import WrongChipError
from wledd.ports.gpio import Line
from wledd.ports.hardware import Ports
from wledd.ports.i2c import Registers
from wledd.ports.pwm import Pwm
from wledd.ports.wiring import Connection, GpioLine, I2cAddress

ADDRESS = 0x2C
ID_MASK = 0xF8
IDS = {"tps61195": 0xA0, "max17061": 0x80}
# The datasheet does not say how soon SMBus works after EN rises.
WAKE_S = 0.005
MAX17061_FLOOR = 0.027

# Tables 3 and 4: up to this input frequency, this lowest duty. Analog dimming starts at 1 %.
MIN_DUTY = {
    "no-delay": ((5000, 0.01), (10_000, 0.04)),
    "analog": ((20_000, 0.01),),
    "direct": (
        (200, 0.005),
        (1000, 0.01),
        (2000, 0.02),
        (5000, 0.05),
        (10_000, 0.1),
        (20_000, 0.2),
    ),
}


class Register(IntEnum):
    BRIGHTNESS = 0x00
    CONTROL = 0x01
    STATUS = 0x02
    ID = 0x03


class Control(IntFlag):
    """Backlighting Control Register (0x01)."""

    BL_CTL = 1 << 0
    PWM_SEL = 1 << 1
    PWM_MD = 1 << 2


MODES = {"smbus": Control.PWM_MD, "dpst": Control(0), "pwm": Control.PWM_SEL}

FAULT = bit(Register.STATUS, "FAULT", 0)
THRM_SHDN = bit(Register.STATUS, "THRM_SHDN", 1)
OV_CURR = bit(Register.STATUS, "OV_CURR", 2)
STRINGS = Field(Register.STATUS, "CH_EN", 5, 4, ("no string faulted", "one", "?", "two or more"))
FIELDS = (
    Field(Register.BRIGHTNESS, "BRT", 7, 0, lambda code: f"{code / 255:.1%}"),
    bit(Register.CONTROL, "PWM_MD", 2, "scaled by the PWM pin (DPST)", "absolute"),
    bit(Register.CONTROL, "PWM_SEL", 1, "SMBus value", "PWM pin"),
    bit(Register.CONTROL, "BL_CTL", 0, "off", "on"),
    STRINGS,
    bit(Register.STATUS, "BL_STAT", 3, "off", "on"),
    OV_CURR,
    THRM_SHDN,
    FAULT,
    bit(Register.ID, "LED_PANEL", 7),
    Field(Register.ID, "MFG", 6, 3, lambda code: {0: "Maxim", 4: "TI"}.get(code, "another maker")),
    Field(Register.ID, "REV", 2, 0),
)


def _converter(chip: Chip, dimming: str, signal: pwm.PwmSignal | None) -> Converter:
    board = chip.board
    if chip.name == "max17061":
        return Converter(efficiency=0.9, max_strings=8, max_leds_per_string=10, current_ma=(15, 30))
    clamp, shutoff = ovp_v(board)
    converter = Converter(
        efficiency=0.9,
        headroom_v=0.45,
        switching_hz=chip.switching_hz,
        clamp_v=clamp,
        shutoff_v=shutoff,
        switch_limit_a=2.5,
        theta_ja_c_per_w=34.3,
        # Equation 3; the divider's ratio is 1.95 V over the clamp voltage.
        startup_s=(lambda vout: 0.026 * (vout * 1.95 / clamp - 0.72)) if clamp else None,
        vin_v=(4.5, 21),
        max_vout_v=45,
        max_strings=8,
        max_leds_per_string=12,
        current_ma=(None, 30),
        inductor_uh=(4.7, 10),
        c_in_uf=(1, None),
        c_out_uf=(4.7, 10),  # the table allows 2.2, but the text needs 4.7 for stability
        switching_range_hz=(600e3, 1e6),
        max_ambient_c=85,
    )
    if dimming == "direct" and signal:
        frequency = round(signal.frequency_hz)
        return replace(converter, dimming_hz=frequency, dimming_range_hz=(200, 20_000))
    if dimming == "no-delay" and board.r_fdim_ohm:
        return replace(converter, dimming_hz=2e8 / board.r_fdim_ohm, dimming_range_hz=(200, 5000))
    return converter


@dataclass(frozen=True, kw_only=True)
class Tps61195Pwm(pwm.PwmChip):
    """Strapped for PWM input, which turns SMBus off."""

    dimming: str

    def converter(self) -> Converter:
        return _converter(self, self.dimming, self.signal)


@dataclass(frozen=True, kw_only=True)
class Tps61195(Chip):
    """Strapped for SMBus."""

    i2c: I2cAddress
    interface: str
    dimming: str
    enable: GpioLine | None
    signal: pwm.PwmSignal | None

    def output(self, code: int) -> float:
        if self.signal and self.interface == "pwm":
            return self.signal.duty(code)
        floor = MAX17061_FLOOR if self.name == "max17061" else 0.0
        return floor + (1 - floor) * code / 255

    def connections(self) -> dict[str, Connection | None]:
        channel = self.signal.channel if self.signal else None
        return {"i2c_address": self.i2c, "enable_gpio": self.enable, "pwm": channel}

    def driver(self, ports: Ports) -> Driver:
        return SmbusDriver(self, ports)

    def converter(self) -> Converter:
        return _converter(self, self.dimming, self.signal)


def _full_scale_ma(name: str, board: Board) -> float | None:
    milliamp_ohms = 20 * 200e3 if name == "max17061" else 1229 * 1060
    return milliamp_ohms / board.r_iset_ohm if board.r_iset_ohm else None


def _read_signal(name: str, table: Table, dimming: str, default_hz: float) -> pwm.PwmSignal:
    rows = MIN_DUTY[dimming]
    limit = f"the {name.upper()}'s {{}} Hz for {dimming} dimming"
    frequency = pwm.read_frequency(table, 200, rows[-1][0], default_hz, limit)
    min_duty = next(duty for up_to_hz, duty in rows if frequency <= up_to_hz)
    if name == "max17061":
        min_duty = MAX17061_FLOOR
    return pwm.read_signal(table, frequency, min_duty=min_duty)


def configure(name: str, table: Table) -> Chip:
    ti = name == "tps61195"
    board = read_board(table, ["r_iset_ohm", *(("r_fsw_ohm", "r_fdim_ohm", *OVP_RESISTORS) * ti)])
    interface = table.choice("interface", MODES, "smbus")
    dimming = table.choice("dimming", MIN_DUTY, "no-delay") if ti else "no-delay"
    shared: dict[str, Any] = {
        "name": name,
        "board": board,
        "full_scale_ma": _full_scale_ma(name, board),
        "current_key": "r_iset_ohm",
        "switching_hz": 5.23e11 / board.r_fsw_ohm if board.r_fsw_ohm else None,
        "chopped": dimming != "analog",
        "dimming": dimming,
        "enable": read_line(table, "enable_gpio"),
    }
    # The MAX17061 stays off until SMBus turns it on, whatever its PWM pin does.
    if ti and interface == "pwm" and "i2c_bus" not in table:
        return Tps61195Pwm(signal=_read_signal(name, table, dimming, 1000), **shared)
    if dimming == "direct":
        table.refuse("dimming", 'has no SMBus strap; use interface = "pwm" without i2c_bus')
    signal = None
    if interface == "pwm" or (interface == "dpst" and "pwm" in table):
        signal = _read_signal(name, table, dimming, 10_000)
    return Tps61195(
        max_code=pwm.MAX_CODE if interface == "pwm" else 255,
        polled=True,
        modulated=interface == "dpst" and signal is None,
        i2c=read_i2c(table, ADDRESS),
        interface=interface,
        signal=signal,
        **shared,
    )


class SmbusDriver(Driver):
    """Off clears BL_CTL and leaves EN high, because EN low turns SMBus off."""

    _bus: Registers

    def __init__(self, chip: Tps61195, ports: Ports) -> None:
        self._chip = chip
        self._ports = ports
        self._enable: Line | None = None
        self._pwm: Pwm | None = None
        self._code = 0

    def start(self, code: int, known: int | None) -> None:
        chip = self._chip
        if chip.enable:
            self._enable = self._ports.line(chip.enable, True)
            self._enable.set(True)
            time.sleep(WAKE_S)
        self._bus = self._ports.i2c(chip.i2c)
        self._identify()
        if chip.signal:
            self._pwm = chip.signal.open(self._ports)
            self._pwm.start(chip.signal.on_ns(code if chip.interface == "pwm" else pwm.MAX_CODE))
        self._code = code
        for register, value in self._wanted().items():
            if self._bus.read(register) != value:
                self._bus.write(register, value)

    def _identify(self) -> None:
        found, expected = self._bus.read(Register.ID), IDS[self._chip.name]
        if found & ID_MASK != expected:
            other = next((name for name, id_ in IDS.items() if id_ == found & ID_MASK), None)
            raise WrongChipError(
                f"{self._bus.name}: the ID register reads 0x{found:02x}, not the "
                f"{self._chip.name.upper()}'s 0x{expected:02x}, so nothing is written; "
                + (f'try chip = "{other}"' if other else "check i2c_bus and i2c_address")
            )

    def _wanted(self) -> dict[Register, int]:
        # The chip resets to full brightness, so the level goes first.
        wanted = {}
        if self._code and self._chip.interface != "pwm":
            wanted[Register.BRIGHTNESS] = self._code
        on = Control.BL_CTL if self._code else Control(0)
        return wanted | {Register.CONTROL: int(MODES[self._chip.interface] | on)}

    def set(self, code: int) -> None:
        switching, self._code = not (code and self._code), code
        if self._pwm and self._chip.signal and self._chip.interface == "pwm":
            self._pwm.set(self._chip.signal.on_ns(code))
        elif code:
            self._bus.write(Register.BRIGHTNESS, code)
        if switching:
            self._bus.write(Register.CONTROL, self._wanted()[Register.CONTROL])

    def poll(self) -> Status:
        status = self._bus.read(Register.STATUS)
        faults = set()
        if OV_CURR.get(status):
            faults.add(Fault.OVER_CURRENT)
        if THRM_SHDN.get(status):
            faults.add(Fault.THERMAL)
        if FAULT.get(status) and not faults:
            faults.add(Fault.FAULT_PIN)  # a short circuit, say, which has no bit of its own
        dark, latched = bool(faults), bool(faults) and Fault.THERMAL not in faults
        # The other strings stay lit, so these do not earn an automatic restart and its blink.
        if strings := STRINGS.get(status):
            faults.add(Fault.STRING if strings == 1 else Fault.MULTIPLE_STRINGS)
        intact = all(self._bus.read(at) == value for at, value in self._wanted().items())
        return Status(frozenset(faults), dark, latched, was_reset=not intact)

    def restart(self) -> None:
        if not self.poll().faults - {Fault.THERMAL}:
            return
        if self._enable:
            self._enable.set(False)
        else:
            self._bus.write(Register.CONTROL, MODES[self._chip.interface])
        time.sleep(pwm.ENABLE_LOW_S)
        self.start(self._code, None)

    def registers(self) -> list[RegisterDump]:
        return dump({register: register.name for register in Register}, FIELDS, self._bus.read)
