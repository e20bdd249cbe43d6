"""What a chip can report, and how often a chip that latched off is restarted."""

from dataclasses import dataclass
from enum import StrEnum


class Fault(StrEnum):
    OVER_CURRENT = "over-current"
    OVER_VOLTAGE = "over-voltage"
    THERMAL = "thermal"
    STRING = "string-fault"
    MULTIPLE_STRINGS = "multiple-string-fault"
    LED_OPEN = "led-open"
    LED_SHORT = "led-short"
    BIAS_SHORT = "bias-short"
    FAULT_PIN = "fault-pin"
    WRONG_CHIP = "wrong-chip"
    UNREACHABLE = "unreachable"


@dataclass(frozen=True)
class Status:
    faults: frozenset[Fault] = frozenset()
    dark: bool = False  # a fault has shut the LEDs down
    latched: bool = False  # and they stay down until a restart
    was_reset: bool = False  # the chip has lost its settings


HEALTHY = Status()


class RestartBudget:
    """Restarting into a real short stresses the board, so it is only tried a few times."""

    DELAYS_S: tuple[float, ...] = (0.5, 2.0, 8.0)
    FORGIVEN_AFTER_S = 60.0

    def __init__(self) -> None:
        self.used = 0
        self._healthy_since: float | None = None

    def observe(self, latched: bool, now: float) -> None:
        if latched:
            self._healthy_since = None
        elif self._healthy_since is None:
            self._healthy_since = now
        elif now - self._healthy_since > self.FORGIVEN_AFTER_S:
            self.used = 0

    def next_delay_s(self) -> float | None:
        """The wait before the next restart, or None once they are used up."""
        return self.DELAYS_S[self.used] if self.used < len(self.DELAYS_S) else None
