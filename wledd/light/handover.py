"""What one daemon tells the next about a light, in memory that outlives a crash.

The state file is written rarely, and an EasyScale chip cannot be asked for its step. Without
this record, a restart would jump to an old level or go through shutdown.
"""

import json
import mmap
import os
from contextlib import suppress

from wledd.config.lights import LightConfig
from wledd.ports.linux import Descriptors

# Native 32-bit words, each written in one store. A level shares its word with its maximum.
# After them comes the driver's memory, as JSON. What an earlier release left out reads as zeros.
SIZE = 16
LEVEL, CODE, KEPT, LIMIT = range(4)
MEMORY_BYTES = 4080


def handover_key(config: LightConfig, simulated: bool = False) -> str:
    """The 1 is the record's version: a layout that is not an extension takes another key."""
    wiring = " ".join(str(used) for used in config.chip.connections().values() if used)
    return f"handover 1 {config.name} {config.chip.name} {wiring}" + " simulated" * simulated


class Handover:
    def __init__(
        self, config: LightConfig, descriptors: Descriptors, simulated: bool = False
    ) -> None:
        key = handover_key(config, simulated)
        if (fd := descriptors.get(key)) is None:
            descriptors.put(key, fd := os.memfd_create("wledd-handover"))
        os.ftruncate(fd, SIZE + MEMORY_BYTES)
        record = memoryview(mmap.mmap(fd, SIZE + MEMORY_BYTES))
        self._words, self._text = record[:SIZE].cast("I"), record[SIZE:]
        self._memory: dict[str, int] = {}  # as last read or written

    def _share(self, word: int) -> tuple[int, int] | None:
        max_level, level = divmod(self._words[word], 1 << 16)
        return (level, max_level) if max_level else None

    @property
    def level(self) -> tuple[int, int] | None:
        """The last request, and the maximum at that time."""
        return self._share(LEVEL)

    @property
    def kept(self) -> tuple[int, int] | None:
        """The same for the level that is to be saved."""
        return self._share(KEPT) or self.level

    def set_level(self, level: int, max_level: int, kept: int | None = None) -> None:
        self._words[LEVEL] = max_level << 16 | level
        self._words[KEPT] = max_level << 16 | (level if kept is None else kept)

    @property
    def limit(self) -> tuple[int, int] | None:
        """The same for a thermal limit that was in force."""
        return self._share(LIMIT)

    def set_limit(self, limit: int, max_level: int) -> None:
        self._words[LIMIT] = max_level << 16 | limit if limit < max_level else 0

    @property
    def code(self) -> int | None:
        """What the chip has; None while a transfer is under way, and after one has failed."""
        return self._words[CODE] - 1 if self._words[CODE] else None

    @code.setter
    def code(self, code: int | None) -> None:
        self._words[CODE] = 0 if code is None else code + 1

    @property
    def memory(self) -> dict[str, int]:
        """What the driver has put in `Ports.memory`."""
        with suppress(ValueError):
            self._memory = json.loads(bytes(self._text).rstrip(b"\0"))
        return self._memory

    @memory.setter
    def memory(self, memory: dict[str, int]) -> None:
        if memory != self._memory:
            self._memory = dict(memory)
            self._text[:] = json.dumps(memory).encode().ljust(MEMORY_BYTES, b"\0")
