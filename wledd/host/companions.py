"""What works beside a light, such as a sensor. Each is imported only if the config asks for it."""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, Protocol

from wledd.bus.device import Device
from wledd.frozen import frozen
from wledd.light.controller import Light
from wledd.light.state import SavedLevels
from wledd.light.state_file import Owner
from wledd.ports.linux import Descriptors


class Companion(Protocol):
    def notice(self, subsystem: str, action: str) -> None:
        """A device has come, changed or gone."""

    def close(self) -> None: ...


@frozen()
class Context:
    """Companions are made before the light starts, so they have a say in its first write."""

    light: Light
    predecessor: Light | None  # the same light before a reload
    simulated: bool  # no real device may be opened
    device: Device
    last_limit: int | None  # the thermal limit before a reload, a restart or a crash
    shared: dict[str, Any]  # one for all lights; it outlives reloads
    descriptors: Descriptors
    saved: SavedLevels
    announce: Callable[[], None]  # tells the bus that a property may have changed
    refit: Callable[[], None]  # has the lights made again whose device has a new range

    @cached_property
    def owner(self) -> Owner:
        return Owner(self.light.config.chip.name, self.simulated)

    def save_level(self) -> None:
        self.saved.put(self.light.name, self.light.kept, self.light.max_level, self.owner)

    def note(self, key: str) -> Any:
        """What `save_note` saved, or None. It comes from a file, so check it before use."""
        return self.saved.notes(self.light.name, self.owner).get(key)

    def save_note(self, key: str, value: Any) -> None:
        self.save_level()
        self.saved.put_note(self.light.name, self.owner, key, value)


def attach(context: Context) -> Iterator[Companion]:
    config = context.light.config
    if config.chip.name == "sysfs":
        from wledd.host.kernel_backlight import DeviceWatch

        yield DeviceWatch(context)
    if config.desktop.connector and not context.simulated:
        from wledd.host.screen import ScreenFollower

        yield ScreenFollower(context.light)
    if config.ambient or config.idle or config.thermal:
        from wledd.host import room

        yield from room.controls(context)
