"""The configured lights with all that hangs on them, through start, reload, sleep and stop."""

import asyncio
import logging
from collections.abc import Callable, Coroutine, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from wledd.bus.device import Device, Simulated
from wledd.config.lights import LightConfig
from wledd.host import routes
from wledd.host.descriptors import DescriptorStore
from wledd.host.desktop import DesktopBridge
from wledd.light.controller import Backlight
from wledd.light.curves import rescale
from wledd.light.handover import Handover, handover_key
from wledd.light.mailbox import Mailbox
from wledd.light.state import SavedLevels
from wledd.light.worker import Link
from wledd.ports.hardware import Hardware, Ports
from wledd.ports.linux import line_key
from wledd.ports.wiring import GpioLine, I2cAddress, PwmChannel

if TYPE_CHECKING:
    from wledd.host.keys import Keys

log = logging.getLogger(__name__)

# How long everything else waits for a chip or a disk that drags on.
PATIENCE_S = 1.0
CONNECTIONS = {"i2c-dev": I2cAddress, "gpio": GpioLine, "pwm": PwmChannel}

HardwareFactory = Callable[[LightConfig], tuple[Hardware, Simulated | None]]


@dataclass
class Entry:
    light: Backlight
    device: Device
    bridge: DesktopBridge | None


def _descriptor_keys(config: LightConfig) -> Iterable[str]:
    yield handover_key(config)
    yield from routes.descriptor_keys(config)
    for used in config.chip.connections().values():
        if isinstance(used, GpioLine):
            yield line_key(used)


class Lights:
    def __init__(
        self,
        hardware: HardwareFactory,
        descriptors: DescriptorStore,
        saved: SavedLevels,
        announce: Callable[[Device], None],
    ) -> None:
        self._hardware = hardware
        self._descriptors = descriptors
        self._saved = saved
        self._announce = announce
        self._results = Mailbox()
        asyncio.get_running_loop().add_reader(self._results.fd, self._results.deliver)
        self._entries: dict[str, Entry] = {}
        self._keys: Keys | None = None
        self._tasks: set[asyncio.Task[None]] = set()

    @property
    def devices(self) -> list[Device]:
        return [entry.device for entry in self._entries.values()]

    async def apply(self, configs: Sequence[LightConfig]) -> None:
        """A light whose config is unchanged is not touched."""
        wanted = {config.name: config for config in configs}
        old = self._entries
        leaving = [entry for name, entry in old.items() if entry.light.config != wanted.get(name)]
        wired = {str(used) for each in configs for used in each.chip.connections().values() if used}
        await self._stop(leaving, still_wired=wired)
        self._descriptors.retain(key for config in configs for key in _descriptor_keys(config))
        self._entries, arriving = {}, []
        for name, config in wanted.items():
            entry = old.get(name)
            if entry is None or entry in leaving:
                arriving.append(entry := self._build(config, entry.light if entry else None))
            self._entries[name] = entry
        await self._start(arriving)
        self.notice("misc", "add")
        self._follow_keys(any(config.key_step_percent for config in configs))

    async def set_asleep(self, asleep: bool) -> None:
        if asleep:
            await asyncio.gather(*(entry.light.sleep() for entry in self._entries.values()))
            await self._wait_a_while([self._saved.flush()])  # a hung disk must not delay waking
        else:
            await self._start(list(self._entries.values()))

    async def stop(self) -> None:
        self._follow_keys(False)
        await self._stop(list(self._entries.values()), still_wired=set())
        await self._saved.flush()

    def notice(self, subsystem: str, action: str) -> None:
        """A device has come, changed or gone."""
        if subsystem == "input":
            if self._keys:
                self._keys.scan()
            return
        kind = CONNECTIONS.get(subsystem)
        for entry in self._entries.values():
            light = entry.light
            if kind is None:
                if entry.bridge and action != "change":
                    entry.bridge.refresh()
            elif (light.health.error or action == "remove") and any(
                isinstance(used, kind) for used in light.config.chip.connections().values()
            ):
                light.verify()

    def _first_level(self, config: LightConfig, handover: Handover, old: Backlight | None) -> int:
        max_level = config.curve.max_level
        if old:
            return max(rescale(old.target, old.max_level, max_level), config.min_level)
        if last := handover.level or self._saved.get(config.name):
            return max(rescale(*last, max_level), config.restore_floor)
        return config.default_level

    def _build(self, config: LightConfig, old: Backlight | None) -> Entry:
        for warning in config.warnings():
            log.warning("%s: %s", config.name, warning)
        hardware, model = self._hardware(config)
        handover = Handover(config, self._descriptors)
        link = Link(config.name, config.chip, Ports(hardware), handover, self._results)
        level = self._first_level(config, handover, old)
        light = Backlight(config, link, level, blanked=bool(old and old.blanked))
        bridge: DesktopBridge | None = None
        device = Device(light, lambda: bridge.status if bridge else "off", model)
        announce = partial(self._announce, device)
        if config.desktop.route != "off":
            bridge = DesktopBridge(light, self._descriptors, announce)

        def remember() -> None:
            nonlocal level
            if light.target != level:
                level = light.target
                handover.set_level(level, light.max_level)
                self._saved.put(light.name, level, light.max_level)

        if old or handover.level:
            self._saved.put(light.name, level, light.max_level)
        handover.set_level(level, light.max_level)
        light.listeners += [remember, announce]
        return Entry(light, device, bridge)

    async def _start(self, entries: list[Entry]) -> None:
        await self._wait_a_while([entry.light.start() for entry in entries])

    async def _wait_a_while(self, work: list[Coroutine[None, None, None]]) -> None:
        """What takes longer goes on in the background."""
        tasks = {asyncio.create_task(each) for each in work}
        self._tasks = {task for task in self._tasks if not task.done()} | tasks
        if tasks:
            await asyncio.wait(tasks, timeout=PATIENCE_S)

    async def _stop(self, entries: list[Entry], still_wired: set[str]) -> None:
        stops = []
        for entry in entries:
            if entry.bridge:
                entry.bridge.close()
                entry.bridge = None
            wiring = {str(used) for used in entry.light.config.chip.connections().values()}
            stops.append(entry.light.stop(final=wiring.isdisjoint(still_wired)))
        await asyncio.gather(*stops)

    def _follow_keys(self, wanted: bool) -> None:
        if self._keys and not wanted:
            self._keys.close()
            self._keys = None
        elif wanted and not self._keys:
            from wledd.host.keys import Keys

            self._keys = Keys(self._step)

    def _step(self, direction: int) -> bool:
        moved = False
        for entry in self._entries.values():
            if percent := entry.light.config.key_step_percent:
                moved |= entry.light.target != entry.light.step(direction * percent)
        return moved
