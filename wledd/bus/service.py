"""The service on one connection: routes each call to its object, past the access check."""

import asyncio
import logging
from collections.abc import Iterable, Sequence
from functools import partial
from pathlib import Path
from struct import Struct
from typing import Any, NamedTuple

from wledd.bus import interfaces, wire
from wledd.bus.access import DENIAL, Access
from wledd.bus.device import Device
from wledd.bus.inbox import MAX_UNANSWERED, Client, Inbox
from wledd.bus.interfaces import INTROSPECTABLE, PEER, signature
from wledd.bus.mends import BusError, Call, Connection, parse
from wledd.bus.request import Request
from wledd.names import BUS_NAME, DEVICE, MANAGER, OBJECT_MANAGER, PROPERTIES, ROOT_PATH

log = logging.getLogger(__name__)

DO_NOT_QUEUE, PRIMARY_OWNER = 4, 1
ROOT_INTERFACES = (MANAGER, OBJECT_MANAGER, PROPERTIES, INTROSPECTABLE, PEER)
NUMERIC = {"": Struct(""), "u": Struct("<I"), "uu": Struct("<II"), "du": Struct("<dI")}


class Method(NamedTuple):
    interface: str
    takes: str
    gives: str
    guarded: bool


# No two interfaces share a method's name, and a call may leave its interface out.
METHODS = {
    name: Method(interface, signature(member.takes), signature(member.gives), member.guarded)
    for interface, members in interfaces.METHODS.items()
    for name, member in members.items()
}


class Service:
    """Calls are queued from `claim_name` on, and answered while `inbox` is open."""

    def __init__(self, bus: Connection, session: bool) -> None:
        self.inbox = Inbox(bus, self._dispatch)
        self._bus = bus
        self._access = Access(bus, session)
        self._devices: dict[str, Device] = {}
        self._checks: set[asyncio.Task[None]] = set()
        bus.on_drained = self._catch_up

    async def claim_name(self) -> None:
        (reply,) = await self._bus.ask_bus("RequestName", "su", BUS_NAME, DO_NOT_QUEUE)
        if reply != PRIMARY_OWNER:
            raise BusError("AddressInUse", f"another wledd owns {BUS_NAME}")

    def publish(self, devices: Iterable[Device]) -> None:
        """Make these the objects, in this order, and announce how that differs from before."""
        old, self._devices = self._devices, {device.path: device for device in devices}
        emit = partial(self._bus.emit, ROOT_PATH, OBJECT_MANAGER)
        for path in old.keys() - self._devices.keys():
            emit("InterfacesRemoved", "oas", path, list(old[path].interfaces))
        for path, device in self._devices.items():
            if path in old:
                device.announced = old[path].announced
                self.announce(device)
            else:
                device.announced = device.values()
                emit("InterfacesAdded", "oa{sa{sv}}", path, self._describe(device))

    def announce(self, device: Device) -> None:
        if self._devices.get(device.path) is device and not self._bus.congested:
            device.announce(self._bus)

    def _catch_up(self) -> None:
        for device in self._devices.values():
            self.announce(device)
        self.inbox.serve()

    def _dispatch(self, client: Client, call: Call, allowed: bool | None = None) -> None:
        header = call.header
        method = METHODS.get(header.member)
        if method and method.guarded and allowed is None:
            allowed = self._access.known(client.name)
            if allowed is None:
                self.inbox.hold(client, MAX_UNANSWERED)
                self._checks.add(task := asyncio.create_task(self._check(client, call)))
                task.add_done_callback(self._checks.discard)
                return
        request = Request(self._bus, self.inbox, client, call, method.gives if method else "")
        try:
            owner = self._find(header, method)
            assert method
            if method.guarded and not allowed:
                raise BusError("AccessDenied", DENIAL)
            arguments = self._arguments(call, method)
            if owner is self:
                arguments = (header.path, *arguments)
            getattr(owner, header.member)(request, *arguments)
        except BusError as error:
            request.refuse(error)
        except ValueError as error:
            request.refuse(BusError("InvalidArgs", str(error)))
        except Exception as error:
            log.exception("internal error in %s", header.member)
            request.refuse(BusError("Failed", f"internal error: {error!r}; please report it"))

    async def _check(self, client: Client, call: Call) -> None:
        try:
            allowed = await self._access.check(client.name)
            await self.inbox.opened()
            self._dispatch(client, call, allowed)
        finally:
            self.inbox.release(client, MAX_UNANSWERED)

    def _find(self, header: wire.Header, method: Method | None) -> object:
        """The object whose attribute of the member's name handles the call."""
        device = self._devices.get(header.path)
        offered = device.interfaces if device else self._offered(header.path)
        if not method or header.interface not in (method.interface, ""):
            method = None
        if method and method.interface in offered:
            return self if not device or method.interface in (INTROSPECTABLE, PEER) else device
        if offered == (PEER,):
            raise BusError("UnknownObject", f"there is no light at {header.path}")
        if header.interface and header.interface not in offered:
            raise BusError("UnknownInterface", f"{header.path} has no {header.interface}")
        raise BusError("UnknownMethod", f"{header.path} has no method {header.member}")

    def _offered(self, path: str) -> tuple[str, ...]:
        if path in self._devices:
            return self._devices[path].interfaces
        if path == ROOT_PATH:
            return ROOT_INTERFACES
        return (INTROSPECTABLE, PEER) if ROOT_PATH.startswith(f"{path.rstrip('/')}/") else (PEER,)

    @staticmethod
    def _arguments(call: Call, method: Method) -> Sequence[Any]:
        if call.header.signature != method.takes:
            given = call.header.signature
            raise ValueError(f'{call.header.member} takes "{method.takes}", not "{given}"')
        if not call.data:
            raise ValueError("the message is too long")
        if (numbers := NUMERIC.get(method.takes)) and call.data[0] == wire.LITTLE_ENDIAN:
            return numbers.unpack_from(call.data, call.body_at)
        return parse(call.data).body

    @staticmethod
    def _describe(device: Device) -> dict[str, Any]:
        return {name: device.properties() if name == DEVICE else {} for name in device.interfaces}

    def List(self, request: Request, path: str) -> None:
        lights = ((path, device.light) for path, device in self._devices.items())
        request.reply(
            [
                [each.name, at, each.target, each.max_level, each.config.fade_ms]
                for at, each in lights
            ]
        )

    def GetManagedObjects(self, request: Request, path: str) -> None:
        request.reply({at: self._describe(device) for at, device in self._devices.items()})

    def GetAll(self, request: Request, path: str, interface: str) -> None:
        request.reply({})

    def Get(self, request: Request, path: str, interface: str, name: str, *value: Any) -> None:
        raise BusError("UnknownProperty", f"{path} has no properties; the lights below it have")

    Set = Get

    def Introspect(self, request: Request, path: str) -> None:
        prefix = f"{path.rstrip('/')}/"
        below = (each for each in (ROOT_PATH, *self._devices) if each.startswith(prefix))
        children = dict.fromkeys(each.removeprefix(prefix).split("/")[0] for each in below)
        request.reply(interfaces.introspect(self._offered(path), children))

    def Ping(self, request: Request, path: str) -> None:
        request.reply()

    def GetMachineId(self, request: Request, path: str) -> None:
        for file in (Path("/etc/machine-id"), Path("/var/lib/dbus/machine-id")):
            if file.is_file():
                request.reply(file.read_text().strip())
                return
        raise BusError("FileNotFound", "this machine has no machine-id")
