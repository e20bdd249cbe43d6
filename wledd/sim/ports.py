"""What the kernel would be, between the real ports and a model."""

import errno
import os
import threading
from typing import Any

from wledd.ports.gpio import Pin
from wledd.sim._wire import ffi, lib
from wledd.sim.model import Model


class SimulatedI2c:
    def __init__(self, model: Model, name: str) -> None:
        self.name = name
        self._model = model

    def read(self, register: int) -> int:
        self._model.begin_transfer(errno.ENXIO)
        with self._model.lock:
            return self._model.read(register)

    def write(self, register: int, value: int) -> None:
        model = self._model
        model.begin_transfer(errno.ENXIO)
        with model.lock:
            model.write(register, value)
            model.writes.append((int(register), int(value)))
            model.observe()

    def rest(self) -> None:
        """There is nothing to close."""


class SimulatedPwm:
    """A sysfs channel with the kernel's rules. `inverted`: the board has an inverter."""

    def __init__(self, model: Model, name: str, inverted: bool) -> None:
        self.name = name
        self._model = model
        self._inverted = inverted
        self._state = {"period": 0, "duty_cycle": 0, "enable": 0}

    def read(self, attribute: str) -> str:
        self._model.begin_transfer(errno.EIO)
        return "normal" if attribute == "polarity" else str(self._state[attribute])

    def write(self, attribute: str, value: int) -> None:
        model = self._model
        model.begin_transfer(errno.EIO)
        state = self._state | {attribute: value}
        period_ns, duty_ns, enabled = state.values()
        if not period_ns or duty_ns > period_ns:
            raise OSError(errno.EINVAL, os.strerror(errno.EINVAL))
        self._state = state
        with model.lock:
            high_ns = period_ns - duty_ns if self._inverted else duty_ns
            model.pwm_changed(period_ns, high_ns * enabled)
            model.writes.append((attribute, value))
            model.observe()


class Wire:
    """One GPIO line. C timestamps its edges, so the model decodes what the transmitter emits."""

    def __init__(self, model: Model, role: str, name: str, buffered: bool) -> None:
        self._model = model
        self._role = role
        self._name = name
        self._requested = False
        self._handle = ffi.new_handle(self)
        self._taken = ffi.new("struct wire_edge[256]")
        self.state = ffi.new("struct wire *")
        self.state.owner = self._handle
        self.state.buffered = buffered
        model.catch_ups.append(self.catch_up)
        if buffered:
            model.events["stalls"] = self.stall
            self.state.bell = os.eventfd(0)
            threading.Thread(target=self._answer_bell, name=name, daemon=True).start()

    def _answer_bell(self) -> None:
        while os.eventfd_read(self.state.bell):
            self.catch_up()

    def stall(self, one_in: float, seed: int = 1) -> None:
        """Hold up one edge in `one_in` by 20 µs to 4 ms."""
        self.state.stall_min_ns, self.state.stall_max_ns = 20_000, 4_000_000
        self.state.stall_one_in, self.state.random = int(one_in), seed

    def request(self, level: bool | None) -> Pin:
        inherited, self._requested = self._requested, True
        if not inherited and level is not None:
            lib.wire_drive(self.state, level)
        drive, sense, context = (
            int(ffi.cast("uintptr_t", pointer))
            for pointer in (
                ffi.addressof(lib, "wire_drive"),
                ffi.addressof(lib, "wire_sense"),
                self.state,
            )
        )
        return Pin(self._name, drive, sense, context, inherited, self._release)

    def _release(self) -> None:
        self._requested = False

    def catch_up(self) -> None:
        with self._model.lock:
            while count := lib.wire_take(self.state, self._taken, len(self._taken)):
                for edge in self._taken[0:count]:
                    self._model.pin_changed(self._role, bool(edge.level), edge.time_ns)
                    if not self.state.buffered:
                        self._model.writes.append((self._role, edge.level))
                        self._model.observe()

    def level(self, time_ns: int) -> bool:
        with self._model.lock:
            self.catch_up()
            return self._model.pin_level(self._role, bool(self.state.level), time_ns)


def wire_catch_up(owner: Any) -> None:
    ffi.from_handle(owner).catch_up()


def wire_level(owner: Any, time_ns: int) -> int:
    return int(ffi.from_handle(owner).level(time_ns))


ffi.def_extern()(wire_catch_up)
ffi.def_extern()(wire_level)
