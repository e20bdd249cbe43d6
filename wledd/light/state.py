"""The saved levels. Trouble with the file costs a warning, never the light."""

import asyncio
import json
import logging
import os
from typing import Any

log = logging.getLogger(__name__)

VERSION = 1
MAX_BYTES = 1 << 20
# A change is saved soon, but an SD card sees a write every INTERVAL_S at most.
DELAY_S = 2.0
INTERVAL_S = 60.0


def _level_of(entry: Any) -> tuple[int, int] | None:
    if not isinstance(entry, dict):
        return None
    level, most = entry.get("brightness"), entry.get("max_brightness")
    if type(level) is int and type(most) is int and 0 <= level <= most and 0 < most < 1 << 32:
        return level, most
    return None


class SavedLevels:
    """Lights go by name. Entries of lights that are not configured just now are kept."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._path = os.path.join(folder, "state.json")
        self._set_aside: str | None = None  # the suffix for a file that must not be overwritten
        self._levels = self._load()
        self._on_disk = dict(self._levels)
        self._timer: asyncio.TimerHandle | None = None
        self._task: asyncio.Task[None] | None = None
        self._lock = asyncio.Lock()
        self._not_before = 0.0
        self._warned = False

    def get(self, name: str) -> tuple[int, int] | None:
        """The level, and the maximum that it was a share of."""
        return self._levels.get(name)

    def put(self, name: str, level: int, max_level: int) -> None:
        self._levels[name] = (level, max_level)
        if self._timer is None and self._levels[name] != self._on_disk.get(name):
            loop = asyncio.get_running_loop()
            self._timer = loop.call_at(max(loop.time() + DELAY_S, self._not_before), self._due)

    def _due(self) -> None:
        self._task = asyncio.create_task(self.flush())

    async def flush(self) -> None:
        async with self._lock:
            if self._timer:
                self._timer.cancel()
                self._timer = None
            if (levels := dict(self._levels)) == self._on_disk:
                return
            self._not_before = asyncio.get_running_loop().time() + INTERVAL_S
            try:
                await asyncio.to_thread(self._write, levels)
            except OSError as error:
                if not self._warned:
                    log.warning("%s: %s; the level is not saved", self._path, error.strerror)
                self._warned = True
            else:
                self._on_disk, self._warned = levels, False

    def _load(self) -> dict[str, tuple[int, int]]:
        try:
            with open(self._path, "rb") as file:
                document = json.loads(file.read(MAX_BYTES))
            version, entries = document["version"], document.get("lights")
            if type(version) is int and version > VERSION:
                self._distrust(f"is of format {version}, from a later wledd", f"v{version}")
                return {}
            levels = {name: _level_of(entry) for name, entry in entries.items()}
        except (FileNotFoundError, NotADirectoryError):
            return {}
        except OSError as error:
            self._distrust(f"cannot be read ({error.strerror})", "damaged")
            return {}
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
            self._distrust("is damaged", "damaged")
            return {}
        if None in levels.values():
            self._distrust("is partly damaged", "damaged")
        return {name: level for name, level in levels.items() if level}

    def _distrust(self, cause: str, suffix: str) -> None:
        log.warning(
            "%s %s; using default_brightness, and keeping the file as state.json.%s",
            self._path,
            cause,
            suffix,
        )
        self._set_aside = suffix

    def _write(self, levels: dict[str, tuple[int, int]]) -> None:
        lights = {
            name: {"brightness": level, "max_brightness": most}
            for name, (level, most) in levels.items()
        }
        os.makedirs(self._folder, exist_ok=True)
        draft = f"{self._path}.new"
        with open(draft, "w", encoding="ascii") as file:
            file.write(json.dumps({"version": VERSION, "lights": lights}, indent=1) + "\n")
            file.flush()
            os.fsync(file.fileno())
        if self._set_aside and os.path.lexists(self._path):
            os.replace(self._path, f"{self._path}.{self._set_aside}")
        self._set_aside = None
        os.replace(draft, self._path)
        folder = os.open(self._folder, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
