"""What one daemon tells the next about a light, in memory that lasts until the next boot.

The state file is written rarely, and an EasyScale chip cannot be asked for its step. Without
this record, a restart would jump to an old level or go through shutdown.
"""

import json
import mmap
import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Protocol

from wledd.config.lights import LightConfig
from wledd.light.standing import OWN_LIMITS, Hold, Standing
from wledd.names import HEAT_LIMIT

# Native 32-bit words, each written in one store. A level shares its word with its maximum.
# After them come the driver's memory and the rest of the light's standing, each as JSON,
# one more word that counts the restarts, and the notes as JSON.
# What an earlier release left out reads as zeros.
SIZE = 16
LEVEL, CODE, KEPT, LIMIT = range(4)
MEMORY_BYTES = 4080
STANDING_BYTES = 8192
REST_AT = SIZE + MEMORY_BYTES
RESTARTS_AT = REST_AT + STANDING_BYTES
NOTES_AT, NOTES_BYTES = RESTARTS_AT + 4, 1024
RECORD_BYTES = NOTES_AT + NOTES_BYTES


class Records(Protocol):
    def get(self, key: str) -> int | None: ...
    def record(self, key: str, size: int) -> int: ...


def handover_key(config: LightConfig, simulated: bool = False) -> str:
    """The 1 is the record's version: a layout that is not an extension takes another key."""
    wiring = " ".join(str(used) for used in config.chip.connections().values() if used)
    return f"handover 1 {config.name} {config.chip.name} {wiring}" + " simulated" * simulated


def _load(area: memoryview) -> dict[str, Any]:
    with suppress(ValueError):
        return dict(json.loads(bytes(area).rstrip(b"\0")))
    return {}


def _store(area: memoryview, fields: Mapping[str, object]) -> None:
    area[:] = json.dumps(fields).encode().ljust(len(area), b"\0")


class Handover:
    def __init__(self, config: LightConfig, descriptors: Records, simulated: bool = False) -> None:
        key = handover_key(config, simulated)
        was_held = descriptors.get(key) is not None
        os.ftruncate(fd := descriptors.record(key, RECORD_BYTES), RECORD_BYTES)
        record = memoryview(mmap.mmap(fd, RECORD_BYTES))
        self._words, self._text = record[:SIZE].cast("I"), record[SIZE:REST_AT]
        self._rest, self._notes = record[REST_AT:RESTARTS_AT], record[NOTES_AT:]
        self._restarts = record[RESTARTS_AT:NOTES_AT].cast("I")
        self._rest_written: object = None
        self._memory: dict[str, int] = {}  # as last read or written
        if not was_held:  # then neither were the chip's lines
            self.code = None

    def _share(self, word: int) -> tuple[int, int] | None:
        max_level, level = divmod(self._words[word], 1 << 16)
        return (level, max_level) if max_level else None

    @property
    def level(self) -> tuple[int, int] | None:
        """The level that shows when nothing holds it, and the maximum at that time."""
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
    def standing(self) -> Standing | None:
        if not (self.level and self.kept):
            return None
        (level, max_level), (kept, _) = self.level, self.kept
        rest = _load(self._rest)
        held, heat = rest.get("hold"), {HEAT_LIMIT: self.limit[0]} if self.limit else {}
        return Standing(
            max_level,
            level,
            kept if rest.get("chosen", True) else None,
            None if held is None else Hold(held),
            heat | rest.get("limits", {}),
        )

    @standing.setter
    def standing(self, standing: Standing) -> None:
        max_level, level, kept, hold, limits = standing
        self.set_level(level, max_level, kept)
        held = hold.level if hold and not hold.until else None
        rest = {"chosen": kept is not None, "hold": held, "limits": limits}
        if rest != self._rest_written:
            self._write_rest(rest)
            self.set_limit(limits.get(HEAT_LIMIT, max_level), max_level)

    @property
    def early(self) -> Standing | None:
        """What the sensors gave the write before the daemon. Setting `standing` ends it."""
        fields = _load(self._rest).get("early")
        return Standing(**fields) if fields else None

    @early.setter
    def early(self, standing: Standing) -> None:
        limits = {name: level for name, level in standing.limits.items() if name in OWN_LIMITS}
        early = standing._replace(hold=None, limits=limits)
        self._write_rest(_load(self._rest) | {"early": early._asdict()})

    def _write_rest(self, rest: dict[str, Any]) -> None:
        self._rest_written = rest
        _store(self._rest, rest)

    @property
    def code(self) -> int | None:
        """What the chip has; None while a transfer is under way, and after one has failed."""
        return self._words[CODE] - 1 if self._words[CODE] else None

    @code.setter
    def code(self, code: int | None) -> None:
        self._words[CODE] = 0 if code is None else code + 1

    @property
    def restarts(self) -> int:
        """How many of the automatic restarts after a fault are used up."""
        return self._restarts[0]

    @restarts.setter
    def restarts(self, count: int) -> None:
        self._restarts[0] = count

    @property
    def notes(self) -> dict[str, object]:
        """Those that are saved with the level, which the state file may not have yet."""
        return _load(self._notes)

    @notes.setter
    def notes(self, notes: dict[str, object]) -> None:
        _store(self._notes, notes)

    @property
    def memory(self) -> dict[str, int]:
        """What the driver has put in `Ports.memory`."""
        self._memory = _load(self._text)
        return self._memory

    @memory.setter
    def memory(self, memory: dict[str, int]) -> None:
        if memory != self._memory:
            self._memory = dict(memory)
            _store(self._text, memory)
