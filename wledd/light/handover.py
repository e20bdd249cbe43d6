"""What one daemon tells the next about a light, in memory that outlives a crash.

The state file is written rarely, and an EasyScale chip cannot be asked for its step. Without
this record, a restart would jump to an old level or go through shutdown.
"""

import mmap
import os

from wledd.config.lights import LightConfig
from wledd.ports.linux import Descriptors

SIZE = 16
# Native 32-bit words, each written in one store. The level shares its word with its maximum.
LEVEL, CODE = 0, 1


def handover_key(config: LightConfig) -> str:
    """The 1 is the record's version: a later layout takes another key."""
    wiring = " ".join(str(used) for used in config.chip.connections().values() if used)
    return f"handover 1 {config.name} {config.chip.name} {wiring}"


class Handover:
    def __init__(self, config: LightConfig, descriptors: Descriptors) -> None:
        key = handover_key(config)
        if (fd := descriptors.get(key)) is None:
            fd = os.memfd_create("wledd-handover")
            os.ftruncate(fd, SIZE)
            descriptors.put(key, fd)
        self._words = memoryview(mmap.mmap(fd, SIZE)).cast("I")

    @property
    def level(self) -> tuple[int, int] | None:
        """The last request, and the maximum at that time."""
        max_level, level = divmod(self._words[LEVEL], 1 << 16)
        return (level, max_level) if max_level else None

    def set_level(self, level: int, max_level: int) -> None:
        self._words[LEVEL] = max_level << 16 | level

    @property
    def code(self) -> int | None:
        """What the chip has; None while a transfer is under way, and after one has failed."""
        return self._words[CODE] - 1 if self._words[CODE] else None

    @code.setter
    def code(self, code: int | None) -> None:
        self._words[CODE] = 0 if code is None else code + 1
