"""The one thread that talks to a chip, so that a stuck bus stalls nothing else."""

import asyncio
import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Final

from wledd.chips.base import Chip
from wledd.chips.faults import Status
from wledd.chips.fields import RegisterDump
from wledd.light.handover import Handover
from wledd.light.mailbox import Mailbox
from wledd.ports.errors import HardwareError
from wledd.ports.hardware import Ports

log = logging.getLogger(__name__)

# Chores that a write can carry. Plain bits, because enum.Flag costs a microsecond an operation.
POLL: Final = 1
VERIFY: Final = 2
RESTART: Final = 4

# The ports stay open this long after a plain write, since more tend to follow.
LINGER_S = 0.05


class Link:
    """Its public methods are for the event loop, which also gets each `done`, by `results`."""

    def __init__(
        self, name: str, chip: Chip, ports: Ports, handover: Handover, results: Mailbox
    ) -> None:
        self.trace = ports.trace
        self._name = name
        self._chip = chip
        self._ports = ports
        self._handover = handover
        self._driver = chip.driver(ports)
        self._code: int | None = None  # None until the chip is started, and after a failure
        self._results = results
        self._jobs = Mailbox()
        self._open = True
        self._rest_timer: asyncio.TimerHandle | None = None
        threading.Thread(target=self._work, name=f"light {name}", daemon=True).start()

    def write(
        self, code: int, chores: int, done: Callable[[Status | HardwareError | None], None]
    ) -> None:
        """`done` gets the chip's status if it was read."""
        if not (chores or self._rest_timer):
            self._rest_timer = asyncio.get_running_loop().call_later(LINGER_S, self._rest)
        self._jobs.post(self._run, done, self._write, code, chores)

    def read_registers(self, done: Callable[[list[RegisterDump] | HardwareError], None]) -> None:
        self._jobs.post(self._run, done, self._read_registers)

    def close(self, final: bool, done: Callable[[HardwareError | None], None]) -> None:
        """The last call. `final` unless another link takes the chip over."""
        if self._rest_timer:
            self._rest_timer.cancel()
        self._jobs.post(self._run, done, self._close, final)

    def _rest(self) -> None:
        self._rest_timer = None
        self._jobs.post(self._ports.rest)

    def _work(self) -> None:
        while self._open:
            self._jobs.deliver()

    def _run(self, done: Callable[[Any], None], action: Callable[..., Any], *values: Any) -> None:
        try:
            result = action(*values)
        except HardwareError as error:
            result = error.with_traceback(None)
            self._ports.discard_dead_lines(self._chip.connections().values())
        except Exception as error:
            log.exception("%s: internal error", self._name)
            result = HardwareError(f"{self._name}: internal error: {error!r}; please report it")
        if result is not None or self._rest_timer is None:
            self._ports.rest()
        self._results.post(done, result)

    def _write(self, code: int, chores: int) -> Status | None:
        driver, handover = self._driver, self._handover
        present, self._code = self._code, None
        known, handover.code = handover.code, None
        if present is None or chores & VERIFY:
            driver.start(code, known)
            chores |= POLL
        elif code != present:
            driver.set(code)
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
        self._open = False
        try:
            if final and self._code is not None:
                self._driver.stop()
        finally:
            self._ports.close()
