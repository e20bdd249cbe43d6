"""Byte registers over I2C or SMBus."""

import errno
import os
import time
from collections.abc import Callable
from typing import Protocol, TypeVar

from wledd.ports.errors import explain
from wledd.ports.retry import again
from wledd.ports.trace import Trace

T = TypeVar("T")

REMEDIES = {
    errno.ENOENT: "enable the bus, load i2c-dev (`modprobe i2c-dev`), or correct i2c_bus",
    errno.EBUSY: "the bus stays busy: check for another master, and for SDA or SCL held low",
    errno.ESTALE: "the bus was replaced and will be looked up again",
    errno.ENOTTY: "this is not an I2C adapter: correct i2c_bus",
}
NO_ANSWER = "check the chip's power, its enable pin, the wiring and i2c_address"
ADDRESS_HELD = "a kernel driver holds this address: unbind it, or take it out of the device tree"


class AddressHeldError(OSError):
    """EBUSY from choosing the address. From a transfer it only means a busy bus."""


class Transfers(Protocol):
    """Single transfers to one address. They raise OSError."""

    name: str

    def read(self, register: int) -> int: ...
    def write(self, register: int, value: int) -> None: ...
    def rest(self) -> None: ...


class I2cDev:
    """One address behind /dev/i2c-N.

    An open descriptor keeps its adapter from being removed, so `rest` closes it between bursts.
    An address that a kernel driver holds is never forced.
    """

    def __init__(self, path: str, address: int) -> None:
        from smbus2 import SMBus

        self.name = f"{path} address 0x{address:02x}"
        self._path = path
        self._address = address
        self._bus = SMBus()
        self._inode: int | None = None

    def _open(self) -> None:
        try:
            inode = os.stat(self._path).st_ino
            # The same number may by now be another bus, with another chip at this address.
            if self._inode not in (None, inode):
                raise OSError(errno.ESTALE, self._path)
            # Before 0.5, smbus2 believes that a closed bus still has its address, and sets none.
            self._bus.address = None
            self._bus.open(self._path)
        except OSError:
            self.rest()
            raise
        self._inode = inode

    def read(self, register: int) -> int:
        return self._transfer(self._bus.read_byte_data, register)

    def write(self, register: int, value: int) -> None:
        self._transfer(self._bus.write_byte_data, register, value)

    def _transfer(self, function: Callable[..., T], *arguments: int) -> T:
        if self._bus.fd is None:
            self._open()
        try:
            return function(self._address, *arguments)
        except OSError as error:
            if error.errno == errno.EBUSY and self._bus.address != self._address:
                raise AddressHeldError(*error.args) from None
            raise

    def rest(self) -> None:
        self._bus.close()


class Registers:
    """A chip's registers. A failed transfer is retried before it becomes a HardwareError."""

    def __init__(self, transfers: Transfers, trace: Trace) -> None:
        self.name = transfers.name
        self.rest = transfers.rest
        self._transfers = transfers
        self._trace = trace

    def read(self, register: int) -> int:
        return self._transfer("read", register, None)

    def write(self, register: int, value: int) -> None:
        self._transfer("write", register, value)

    def _transfer(self, kind: str, register: int, value: int | None) -> int:
        attempt = 1
        while True:
            start_ns = time.monotonic_ns()
            try:
                if value is None:
                    value = self._transfers.read(register)
                else:
                    self._transfers.write(register, value)
            except OSError as error:
                self._record(start_ns, kind, register, value, attempt, "failed")
                if isinstance(error, AddressHeldError):
                    raise explain(self.name, error, {}, ADDRESS_HELD) from None
                if not again(error.errno, attempt, self._trace):
                    raise explain(self.name, error, REMEDIES, NO_ANSWER) from None
                attempt += 1
            else:
                self._trace.counts[kind + "s"] += 1
                if self._trace.wants(start_ns):
                    self._record(start_ns, kind, register, value, attempt, "ok")
                return value

    def _record(
        self, start_ns: int, kind: str, register: int, value: int | None, attempt: int, outcome: str
    ) -> None:
        self._trace.record(
            start_ns,
            f"i2c-{kind}",
            self.name,
            register=int(register),
            value=None if value is None else int(value),
            attempt=attempt,
            outcome=outcome,
        )
