"""The config keys that say where a chip is connected."""

import re

from wledd.config.table import REQUIRED, Table, as_integer, as_text, to_number
from wledd.ports.wiring import GpioLine, I2cAddress, LineMode, PwmChannel, parse_i2c_bus


def _bus(value: object) -> int | str:
    return (
        parse_i2c_bus(as_text(value)) if isinstance(value, str) else as_integer(value, 0, 999_999)
    )


def _address(value: object) -> int:
    if isinstance(value, str) and re.fullmatch(r"[0-7][a-f]", value.strip().lower()):
        value = int(value, 16)  # as i2cdetect prints it
    number = to_number(value)
    if number is None or number != int(number) or not 0x08 <= number <= 0x77:
        raise ValueError("should be a 7-bit address from 0x08 to 0x77")
    return int(number)


def read_i2c(table: Table, default_address: int) -> I2cAddress:
    address = table.parsed("i2c_address", _address, default_address)
    return I2cAddress(table.parsed("i2c_bus", _bus, REQUIRED), address)


def read_line(table: Table, key: str, mode: LineMode = LineMode.PUSH_PULL) -> GpioLine | None:
    return table.parsed(key, lambda value: GpioLine.parse(as_text(value), mode), None)


def read_channel(table: Table) -> PwmChannel:
    return table.parsed("pwm", lambda value: PwmChannel.parse(as_text(value)), REQUIRED)
