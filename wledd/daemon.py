"""Wires the lights to the bus, to systemd and to signals."""

import asyncio
import gc
import logging
import signal
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass
from typing import Any

from wledd.bus.device import Device
from wledd.bus.mends import BusError, Connection
from wledd.bus.service import Service
from wledd.config import lights as config
from wledd.config.table import ConfigError
from wledd.host import hotplug, sleep, systemd
from wledd.host.descriptors import DescriptorStore
from wledd.host.lights import HardwareFactory, Lights
from wledd.light.state import SavedLevels
from wledd.names import BUS_NAME
from wledd.ports.linux import LinuxHardware

log = logging.getLogger(__name__)

RECONNECT_S = 1.0


@dataclass(frozen=True)
class Options:
    config: str
    state_dir: str
    session: bool
    simulate: bool


class Daemon:
    _bus: Connection
    _service: Service

    def __init__(self, options: Options, descriptors: DescriptorStore) -> None:
        self._options = options
        hardware: HardwareFactory
        if options.simulate:
            from wledd.sim.bench import Bench

            hardware = Bench().connect
        else:
            hardware = lambda light: (LinuxHardware(light.name, descriptors), None)  # noqa: E731
        self._lights = Lights(
            hardware, descriptors, SavedLevels(options.state_dir), self._announce, options.simulate
        )
        self._stopping = asyncio.Event()
        self._changing = asyncio.Lock()  # reload, sleep and stop take turns
        self._reloading = asyncio.Lock()  # apart, so that a slow disk holds up only reloads
        self._asleep = self._reload_owed = False
        self._tasks: set[asyncio.Task[None]] = set()

    async def run(self, configs: Sequence[config.LightConfig]) -> int:
        loop = asyncio.get_running_loop()
        for number in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(number, self._stopping.set)
        # The name comes before the hardware, so that a second daemon touches nothing.
        try:
            await self._connect()
        except BusError as error:
            log.error("%s", self._explain(error))
            return 1
        async with self._changing:
            loop.add_signal_handler(signal.SIGHUP, lambda: self._spawn(self._reload()))
            self._spawn(systemd.feed_watchdog())
            hotplug.watch(self._lights.notice)
            await self._apply(configs)
        self._spawn(self._stay_connected())
        gc.collect()
        gc.freeze()
        log.info("ready: %s%s", _describe(configs), ", simulated" * self._options.simulate)
        systemd.notify("READY=1")

        await self._stopping.wait()
        systemd.notify("STOPPING=1")
        async with self._changing:
            self._service.inbox.close()
            await self._lights.stop()
            for task in self._tasks:
                task.cancel()
        self._bus.close()
        return 0

    def _spawn(self, coroutine: Coroutine[Any, Any, None]) -> asyncio.Task[None]:
        self._tasks.add(task := asyncio.create_task(coroutine))
        task.add_done_callback(self._tasks.discard)
        return task

    def _announce(self, device: Device) -> None:
        self._service.announce(device)

    async def _connect(self) -> None:
        bus = await Connection.open(self._options.session)
        service = Service(bus, self._options.session)
        try:
            await service.claim_name()
        except BusError:
            bus.close()
            raise
        self._bus, self._service = bus, service

    def _explain(self, error: BusError) -> str:
        which = "session" if self._options.session else "system"
        if error.name.endswith(".AddressInUse"):
            return f"{error} on the {which} bus; stop it first"
        if error.name.endswith(".AccessDenied"):
            return (
                f"the {which} bus does not let this user own {BUS_NAME}; "
                "`sudo make install` adds the policy, or try --session"
            )
        return f"cannot reach the {which} bus ({error}); start D-Bus, or check its address"

    async def _stay_connected(self) -> None:
        """The lights carry on while the system bus restarts. A session's end is ours too."""
        while True:
            following = self._spawn(sleep.follow_logind(self._bus, self._set_asleep))
            await self._bus.closed()
            following.cancel()
            if self._options.session:
                log.info("the session bus has closed")
                self._stopping.set()
                return
            log.warning("the system bus has closed; the lights stay as they are until it is back")
            await self._set_asleep(False)
            await self._reconnect()
            async with self._changing:
                self._publish()
            log.info("the system bus is back")

    async def _reconnect(self) -> None:
        while True:
            await asyncio.sleep(RECONNECT_S)
            try:
                return await self._connect()
            except BusError:
                continue

    def _publish(self) -> None:
        self._service.publish(self._lights.devices)
        self._service.inbox.open()

    async def _apply(self, configs: Sequence[config.LightConfig]) -> None:
        self._service.inbox.close()
        try:
            await self._lights.apply(configs)
        finally:
            self._publish()

    async def _reload(self) -> None:
        async with self._reloading:
            try:
                configs = await asyncio.to_thread(config.load, self._options.config)
            except ConfigError as error:
                log.error("%s; the old config stays", error)
                return
            async with self._changing:
                self._reload_owed = self._asleep
                if not self._asleep:
                    await self._apply(configs)
                    log.info("reloaded: %s", _describe(configs))

    async def _set_asleep(self, asleep: bool) -> None:
        async with self._changing:
            if asleep or self._asleep:
                self._asleep = asleep
                await self._lights.set_asleep(asleep)
        if self._reload_owed and not asleep:
            self._spawn(self._reload())


def _describe(configs: Sequence[config.LightConfig]) -> str:
    return ", ".join(f"{light.name} ({light.chip.name})" for light in configs)


def run(options: Options, configs: Sequence[config.LightConfig]) -> int:
    descriptors = DescriptorStore()

    async def main() -> int:
        return await Daemon(options, descriptors).run(configs)

    try:
        return asyncio.run(main())
    finally:
        descriptors.park()
