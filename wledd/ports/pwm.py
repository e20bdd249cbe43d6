"""Hardware PWM through sysfs."""

import errno
import os
import time
from typing import Protocol

from wledd.ports.errors import HardwareError, explain
from wledd.ports.retry import again
from wledd.ports.trace import Trace

EXPORT_WAIT_S = 2.0
# Some controllers refuse a duty within a few nanoseconds of 0 or of the period.
NUDGES_NS = (0, 8, 32, 128)

REMEDIES = {
    errno.ENOENT: "enable the PWM controller (often a device-tree overlay), or correct `pwm`",
    errno.EBUSY: "a kernel driver such as pwm-backlight owns the channel: unbind or remove it",
    errno.ENODEV: "the controller has no such channel, or has gone: check `pwm` against npwm",
    errno.EINVAL: "the controller refuses this timing: try another pwm_frequency_hz",
    errno.EROFS: "sysfs is read-only for the daemon: allow it in the unit or the container",
}
CHECK_THE_CHANNEL = "check the PWM controller and `pwm`"


class Attributes(Protocol):
    """The files of one exported channel. They raise OSError."""

    name: str

    def read(self, attribute: str) -> str: ...
    def write(self, attribute: str, value: int) -> None: ...


def _write(path: str, value: int) -> None:
    fd = os.open(path, os.O_WRONLY | os.O_TRUNC)
    try:
        os.write(fd, b"%d\n" % value)
    finally:
        os.close(fd)


class SysfsChannel:
    """Exports a channel, and never unexports it: that would stop the signal."""

    def __init__(self, chip_path: str, index: int) -> None:
        self.name = f"{chip_path}/pwm{index}"
        if os.path.isdir(self.name):
            return
        try:
            _write(f"{chip_path}/export", index)
        except OSError as error:
            if not os.path.isdir(self.name):
                raise explain(f"{chip_path}/export", error, REMEDIES, CHECK_THE_CHANNEL) from None
        # The new files belong to root until udev has seen them.
        deadline = time.monotonic() + EXPORT_WAIT_S
        while time.monotonic() < deadline and not self._is_writable():
            time.sleep(0.02)

    def _is_writable(self) -> bool:
        names = ("period", "duty_cycle", "enable")
        return all(os.access(f"{self.name}/{name}", os.W_OK) for name in names)

    def read(self, attribute: str) -> str:
        with open(f"{self.name}/{attribute}", encoding="ascii") as file:
            return file.read().strip()

    def write(self, attribute: str, value: int) -> None:
        _write(f"{self.name}/{attribute}", value)


class Pwm:
    """A channel that is never disabled, because a disabled channel's level is undefined.

    Polarity can only change while disabled and not every controller has it. So it is read and
    left alone, and the duty is complemented where it differs from what the board needs.
    """

    def __init__(self, attributes: Attributes, trace: Trace, period_ns: int, inverted: bool):
        self.name = attributes.name
        self._attributes = attributes
        self._trace = trace
        self._period_ns = period_ns
        self._inverted = inverted
        self._complement = inverted

    def is_pulsing(self) -> bool:
        """Whether the channel is already lighting the chip, at our period."""
        period_ns, duty_ns, enabled = self._read_state()
        dark_ns = period_ns if self._complement else 0
        return enabled and period_ns == self._period_ns and duty_ns != dark_ns

    def start(self, on_ns: int) -> None:
        """Reach `on_ns` from any state. Each write applies the whole state, so each is valid."""
        period_ns, duty_ns, enabled = self._read_state()
        if period_ns < self._period_ns:
            self._write("period", self._period_ns)
        if duty_ns != self._duty_ns(on_ns):
            self.set(on_ns)
        if period_ns > self._period_ns:
            self._write("period", self._period_ns)
        if not enabled:
            self._write("enable", 1)

    def set(self, on_ns: int) -> None:
        duty_ns = self._duty_ns(on_ns)
        inwards = (duty_ns == 0) - (duty_ns == self._period_ns)
        *earlier, final = dict.fromkeys(duty_ns + inwards * nudge for nudge in NUDGES_NS)
        for candidate_ns in earlier:
            try:
                return self._write("duty_cycle", candidate_ns)
            except _RefusedError:
                self._trace.counts["retries"] += 1
        return self._write("duty_cycle", final)

    def _duty_ns(self, on_ns: int) -> int:
        return self._period_ns - on_ns if self._complement else on_ns

    def _read_state(self) -> tuple[int, int, bool]:
        read = self._attributes.read
        try:
            try:
                inversed = read("polarity") == "inversed"
            except FileNotFoundError:
                inversed = False
            self._complement = inversed != self._inverted
            return int(read("period")), int(read("duty_cycle")), read("enable") == "1"
        except OSError as error:
            raise explain(self.name, error, REMEDIES, CHECK_THE_CHANNEL) from None

    def _write(self, attribute: str, value: int, attempt: int = 1) -> None:
        start_ns = time.monotonic_ns()
        try:
            self._attributes.write(attribute, value)
        except OSError as error:
            if again(error.errno, attempt, self._trace):
                return self._write(attribute, value, attempt + 1)
            worded = explain(f"{self.name}/{attribute}", error, REMEDIES, CHECK_THE_CHANNEL)
            refused = error.errno in (errno.EINVAL, errno.ERANGE)
            raise (_RefusedError(*worded.args) if refused else worded) from None
        self._trace.counts["writes"] += 1
        details = {"attribute": attribute, "value": value, "attempt": attempt}
        return self._trace.record(start_ns, "pwm", self.name, **details)


class _RefusedError(HardwareError):
    """The controller cannot make this timing."""
