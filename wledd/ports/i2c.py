"""Byte registers over I2C or SMBus."""

import errno
import os
import time
from typing import Protocol

from wledd.ports.errors import explain
from wledd.ports.retry import again
from wledd.ports.trace import Trace

REMEDIES = {
    errno.ENOENT: "enable the bus, load i2c-dev (`modprobe i2c-dev`), or correct i2c_bus",
    errno.EBUSY: "a kernel driver holds this address: unbind it, or take it out of the device tree",
    errno.ESTALE: "the bus was replaced and will be looked up again",
    errno.ENOTTY: "this is not an I2C adapter: correct i2c_bus",
}
NO_ANSWER = "check the chip's power, its enable pin, the wiring and i2c_address"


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
            self._bus.open(self._path)
        except OSError:
            self.rest()
            raise
        self._inode = inode

    def read(self, register: int) -> int:
        if self._bus.fd is None:
            self._open()
        return self._bus.read_byte_data(self._address, register)

    def write(self, register: int, value: int) -> None:
        if self._bus.fd is None:
            self._open()
        self._bus.write_byte_data(self._address, register, value)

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
