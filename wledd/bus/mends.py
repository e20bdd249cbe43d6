"""dbus-next 0.2.3, made fit to face any local client.

What is mended:
- It imports typing.no_type_check_decorator, which Python 3.15 removed.
- Its writer takes a full socket for a fatal error, and its queue has no bound.
- Its reader parses every message in full, whatever its size or sender, never yields while
  messages keep coming, dies on one that it cannot parse, and leaks descriptors that it is sent.
- It keeps every signature that it has ever seen.
- It spins if the bus hangs up during authentication.
- Its serial numbers outgrow 32 bits.
"""

import asyncio
import io
import os
import socket
import sys
import typing
from array import array
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from wledd.bus import wire


@contextmanager
def _importable() -> Iterator[None]:
    """Lend dbus-next the missing decorator, and keep it from loading GLib, which we do not use."""
    lend = "no_type_check_decorator" not in vars(typing)
    if lend:
        vars(typing)["no_type_check_decorator"] = lambda decorator: decorator
    hide = "gi" not in sys.modules
    if hide:
        sys.modules["gi"] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        if lend:
            del vars(typing)["no_type_check_decorator"]
        if hide:
            del sys.modules["gi"]


with _importable():
    from dbus_next._private.unmarshaller import Unmarshaller
    from dbus_next.aio.message_bus import MessageBus
    from dbus_next.constants import BusType, MessageType
    from dbus_next.message import Message
    from dbus_next.signature import SignatureTree
    from dbus_next.signature import Variant as Variant

DRIVER = "org.freedesktop.DBus"
READ_BYTES = 1 << 16
READS_PER_TURN = 16
# Of a longer message only the start is kept, which is enough to refuse it.
KEPT_BYTES = 1 << 14
CONGESTED_BYTES = 1 << 20
LINGER_S = 0.004
KNOWN_SIGNATURES = 256
FD_SPACE = socket.CMSG_SPACE(253 * 4)


class BusError(Exception):
    """A D-Bus error, received or to be sent."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name if "." in name else f"{DRIVER}.Error.{name}"


class Call(NamedTuple):
    header: wire.Header
    serial: int
    wants_reply: bool
    data: bytes  # the whole message; empty if it is too long
    body_at: int


def parse(data: bytes) -> Message:
    try:
        message: Message = Unmarshaller(io.BytesIO(data)).unmarshall()  # type: ignore[no-untyped-call]
    except Exception as error:
        raise BusError("InvalidArgs", f"the message cannot be parsed: {error}") from None
    finally:
        if len(SignatureTree._cache) > KNOWN_SIGNATURES:
            SignatureTree._cache.clear()
    return message


class _NoWriter:
    def schedule_write(self) -> None:
        """MessageBus.connect calls this to release messages queued before Hello; we have none."""


class Connection(MessageBus):
    """Hands method calls to `on_calls` unparsed, and never blocks or dies on a client's account."""

    def __init__(self, session: bool) -> None:
        bus_type = BusType.SESSION if session else BusType.SYSTEM
        super().__init__(bus_type=bus_type, negotiate_unix_fd=True)
        self.on_calls: Callable[[list[Call]], None] = lambda calls: None
        self.on_drained: Callable[[], None] = lambda: None
        self._writer = _NoWriter()  # type: ignore[assignment]
        self._signal_handlers: dict[tuple[str, str], Callable[..., None]] = {}
        self._incoming = b""
        self._skipping = 0
        self._fds: deque[int] = deque()
        self._outgoing = bytearray()
        self._flush_queued = self._blocked = False

    @classmethod
    async def open(cls, session: bool) -> "Connection":
        """Raises BusError."""
        try:
            connection = cls(session)
            await asyncio.wait_for(connection.connect(), 25)
        except Exception as error:
            raise BusError("NoServer", str(error) or type(error).__name__) from None
        return connection

    async def closed(self) -> None:
        await asyncio.wait([self._disconnect_future])

    def close(self) -> None:
        self.flush()
        self._user_disconnect = True
        self._finalize(None)

    def _finalize(self, err: Exception | None = None) -> None:
        if self._disconnected:
            return
        super()._finalize(err or EOFError())  # type: ignore[no-untyped-call]
        self._disconnect_future.exception()  # or asyncio logs that nobody asked for it
        self._stream.close()
        self._sock.close()
        self._close_fds()

    async def _auth_readline(self) -> str:
        line = b""
        while not line.endswith(b"\r\n"):
            if not (byte := await self._loop.sock_recv(self._sock, 1)):
                raise EOFError("the bus hung up")
            line += byte
        return line[:-2].decode()

    def next_serial(self) -> int:
        self._serial = self._serial % 0xFFFF_FFFF + 1
        return self._serial

    # Writing.

    @property
    def congested(self) -> bool:
        return len(self._outgoing) > CONGESTED_BYTES

    def write(self, data: bytes) -> None:
        """It goes out with the next flush, which a reply normally brings at once."""
        if self._disconnected:
            return
        self._outgoing += data
        if not self._flush_queued:
            self._flush_queued = True
            self._loop.call_later(LINGER_S, self._flush_queue)

    def _flush_queue(self) -> None:
        self._flush_queued = False
        self.flush()

    def flush(self) -> None:
        if not self._outgoing or self._disconnected:
            return
        try:
            del self._outgoing[: self._sock.send(self._outgoing)]
        except BlockingIOError:
            pass
        except OSError as error:
            self._finalize(error)
            return
        if self._outgoing and not self._blocked:
            self._blocked = True
            self._loop.add_writer(self._fd, self.flush)
        elif self._blocked and not self._outgoing:
            self._blocked = False
            self._loop.remove_writer(self._fd)
            self._loop.call_soon(self.on_drained)

    def send(self, msg: Message) -> None:
        msg.serial = msg.serial or self.next_serial()
        self.write(msg._marshall())  # type: ignore[no-untyped-call]
        if msg.message_type is MessageType.METHOD_CALL:
            self.flush()

    def reply(self, call: Call, signature: str = "", body: Sequence[Any] = ()) -> None:
        if not call.wants_reply:
            return
        if signature:
            self._respond(call, MessageType.METHOD_RETURN, signature=signature, body=list(body))
        else:
            self.write(wire.empty_return(self.next_serial(), call.serial, call.header.sender))

    def refuse(self, call: Call, error: BusError) -> None:
        if call.wants_reply:
            text = str(error).encode(errors="backslashreplace").decode().replace("\0", "")
            self._respond(
                call, MessageType.ERROR, error_name=error.name, signature="s", body=[text]
            )

    def _respond(self, call: Call, kind: MessageType, **parts: Any) -> None:
        sender = call.header.sender
        self.send(Message(sender, message_type=kind, reply_serial=call.serial, **parts))

    def emit(self, path: str, interface: str, member: str, signature: str, *body: Any) -> None:
        self.send(Message.new_signal(path, interface, member, signature, list(body)))

    async def ask(
        self, name: str, path: str, interface: str, member: str, signature: str = "", *body: Any
    ) -> list[Any]:
        """Call a method. A returned descriptor is the caller's to close. Raises BusError."""
        message = Message(name, path, interface, member, signature=signature, body=list(body))
        try:
            if self._disconnected:
                raise EOFError
            reply = await asyncio.wait_for(self.call(message), 25)
        except (OSError, EOFError) as error:
            raise BusError("NoReply", f"{name} does not answer ({error!r})") from None
        finally:
            self._method_return_handlers.pop(message.serial, None)
        assert reply
        if reply.message_type is MessageType.ERROR:
            raise BusError(reply.error_name, str(reply.body[0]) if reply.body else reply.error_name)
        return list(reply.unix_fds if reply.signature == "h" else reply.body)

    async def ask_bus(self, member: str, signature: str = "", *body: Any) -> list[Any]:
        return await self.ask(DRIVER, "/org/freedesktop/DBus", DRIVER, member, signature, *body)

    async def subscribe(
        self, sender: str, interface: str, member: str, handler: Callable[..., None], arg0: str = ""
    ) -> None:
        """Only broadcasts count: the bus vouches for their sender, but anyone can address us."""
        self._signal_handlers[interface, member] = handler
        rule = f"type='signal',sender='{sender}',interface='{interface}',member='{member}'"
        await self.ask_bus("AddMatch", "s", rule + (arg0 and f",arg0='{arg0}'"))

    # Reading.

    def _message_reader(self) -> None:
        calls: list[Call] = []
        for _ in range(READS_PER_TURN):
            try:
                data, ancillary, _, _ = self._sock.recvmsg(
                    READ_BYTES, FD_SPACE, socket.MSG_CMSG_CLOEXEC
                )
            except BlockingIOError:
                break
            except OSError:
                data, ancillary = b"", []
            for _, _, fds in ancillary:
                self._fds.extend(array("i", fds))
            if not data:
                self._finalize(EOFError())
                return
            self._split(data, calls)
            if len(data) < READ_BYTES // 4:
                break
        if calls:
            self.on_calls(calls)

    def _split(self, data: bytes, calls: list[Call]) -> None:
        if self._incoming:
            data = self._incoming + data
        at, self._skipping = self._skipping, 0
        while len(data) - at >= wire.FIXED_BYTES:
            little = data[at] == wire.LITTLE_ENDIAN
            kind, flags, body_bytes, serial, field_bytes = wire.FIXED[little].unpack_from(data, at)
            body_at = wire.FIXED_BYTES + (field_bytes + 7 & ~7)
            size = body_at + body_bytes
            if len(data) - at < min(size, KEPT_BYTES):
                break
            if body_at <= KEPT_BYTES:
                read = wire.read_usual_header if field_bytes < 512 else wire.read_header
                fields_at = at + wire.FIXED_BYTES
                header = read(data[fields_at : fields_at + field_bytes], little)
                message = data[at : at + size] if size <= KEPT_BYTES else b""
                if kind == wire.METHOD_CALL and not header.unix_fds:
                    wants_reply = not flags & wire.NO_REPLY_EXPECTED
                    calls.append(Call(header, serial, wants_reply, message, body_at))
                else:
                    self._receive(kind, Call(header, serial, True, message, body_at))
            else:
                self._close_fds()
            at += size
        self._skipping = max(at - len(data), 0)
        self._incoming = data[at:]

    def _receive(self, kind: int, received: Call) -> None:
        header = received.header
        fds = [self._fds.popleft() for _ in range(min(header.unix_fds, len(self._fds)))]
        try:
            if kind == wire.METHOD_CALL:
                raise BusError("InvalidArgs", "no method takes a file descriptor")
            if not received.data:
                return
            if kind == wire.SIGNAL:
                handler = self._signal_handlers.get((header.interface, header.member))
                if handler and not header.destination:
                    self._loop.call_soon(handler, *parse(received.data).body)
            elif handler := self._method_return_handlers.pop(header.reply_serial, None):
                reply = parse(received.data)
                if reply.signature == "h":
                    reply.unix_fds, fds = fds[:1], fds[1:]
                handler(reply, None)
        except BusError as error:
            if kind == wire.METHOD_CALL and not self.congested:
                self.refuse(received, error)
        finally:
            for fd in fds:
                os.close(fd)

    def _close_fds(self) -> None:
        while self._fds:
            os.close(self._fds.pop())
