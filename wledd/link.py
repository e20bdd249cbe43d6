"""The one thread that talks to a chip, so that a stuck bus stalls nothing else."""

import asyncio
import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, Final, TypeVar

from wledd.chips.base import Chip
from wledd.chips.fields import RegisterDump
from wledd.faults import Status
from wledd.handover import Handover
from wledd.ports.errors import HardwareError
from wledd.ports.ports import Ports

log = logging.getLogger(__name__)
T = TypeVar("T")

# Chores that a write can carry. Plain bits, because enum.Flag costs a microsecond an operation.
POLL: Final = 1
VERIFY: Final = 2
RESTART: Final = 4

LINGER_S = 0.05


class Link:
    """Its methods are for the event loop, where it also calls each `done`."""

    def __init__(self, name: str, chip: Chip, ports: Ports, handover: Handover) -> None:
        self.trace = ports.trace
        self._name = name
        self._chip = chip
        self._ports = ports
        self._handover = handover
        self._driver = chip.driver(ports)
        self._code: int | None = None  # None until the chip is started, and after a failure
        self._linger = False
        self._loop = asyncio.get_running_loop()
        self._jobs: SimpleQueue[tuple[Callable[[], Any], Callable[[Any], None]] | None]
        self._jobs = SimpleQueue()
        threading.Thread(target=self._work, name=f"light {name}", daemon=True).start()

    def write(
        self, code: int, chores: int, done: Callable[[Status | HardwareError | None], None]
    ) -> None:
        """`done` gets the chip's status if it was read."""
        self._jobs.put((partial(self._write, code, chores), done))

    def read_registers(self, done: Callable[[list[RegisterDump] | HardwareError], None]) -> None:
        self._jobs.put((self._read_registers, done))

    def close(self, final: bool, done: Callable[[HardwareError | None], None]) -> None:
        """`final` unless another link takes the chip over."""
        self._jobs.put((partial(self._close, final), done))
        self._jobs.put(None)

    def _work(self) -> None:
        while job := self._next_job():
            action, done = job
            try:
                result = action()
            except HardwareError as error:
                result = error.with_traceback(None)
            except Exception as error:
                log.exception("%s: internal error", self._name)
                result = HardwareError(f"{self._name}: internal error: {error!r}; please report it")
            try:
                self._loop.call_soon_threadsafe(done, result)
            except RuntimeError:
                return  # the daemon gave up waiting for this thread

    def _next_job(self) -> tuple[Callable[[], Any], Callable[[Any], None]] | None:
        if self._linger:
            self._linger = False
            try:
                return self._jobs.get(timeout=LINGER_S)
            except Empty:
                pass
        self._ports.rest()
        return self._jobs.get()

    def _write(self, code: int, chores: int) -> Status | None:
        driver, handover = self._driver, self._handover
        present, self._code = self._code, None
        known, handover.code = handover.code, None
        if present is None or chores & VERIFY:
            driver.start(code, known)
            chores |= POLL
        elif code != present:
            driver.set(code)
            self._linger = True
        if chores & RESTART:
            driver.restart()
        status = driver.poll() if chores else None
        if status and status.was_reset:
            driver.start(code, None)
            if (status := driver.poll()).was_reset:
                raise HardwareError(
                    f"{self._name}: the {self._chip.name.upper()} does not keep its settings; "
                    "check its supply, and that nothing else writes to it"
                )
            status = replace(status, was_reset=True)
        self._code = handover.code = code
        return status

    def _read_registers(self) -> list[RegisterDump]:
        if self._code is None:
            raise HardwareError(f"{self._name}: the chip is unreachable; try `wledctl doctor`")
        return self._driver.registers()

    def _close(self, final: bool) -> None:
        try:
            if final and self._code is not None:
                self._driver.stop()
        finally:
            self._ports.close()
