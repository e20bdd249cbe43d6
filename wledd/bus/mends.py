"""The connection of dbus-next 0.2.3, made fit to face any local client.

What is mended:
- Its writer takes a full socket for a fatal error, and its queue has no bound.
- Its reader parses every message in full, whatever its size or sender, never yields while
  messages keep coming, dies on one that it cannot parse, and leaks descriptors that it is sent.
- It does not look for the session bus in XDG_RUNTIME_DIR.
- It spins if the bus hangs up during authentication.
- Its serial numbers outgrow 32 bits.
"""

import asyncio
import os
import socket
from array import array
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from wledd.bus import address, codec
from wledd.bus.address import DRIVER as DRIVER
from wledd.bus.address import DRIVER_PATH
from wledd.bus.library import BusError as BusError
from wledd.bus.library import Message, MessageBus, MessageType
from wledd.bus.library import SignatureTree as SignatureTree
from wledd.bus.library import Variant as Variant
from wledd.bus.library import parse as parse
from wledd.bus.shortcuts import empty_return
from wledd.bus.splitter import Call as Call
from wledd.bus.splitter import Header, Splitter

READ_BYTES = 1 << 16
READS_PER_TURN = 16
CONGESTED_BYTES = 1 << 20
LINGER_S = 0.004
FD_SPACE = socket.CMSG_SPACE(253 * 4)


class _Subscription(NamedTuple):
    sender: str
    interface: str
    member: str
    handler: Callable[..., None]
    arg0: str = ""
    addressed: bool = False

    @property
    def rule(self) -> str:
        names = f"sender='{self.sender}',interface='{self.interface}',member='{self.member}'"
        return f"type='signal',{names}" + (self.arg0 and f",arg0='{self.arg0}'")

    def takes(self, header: Header) -> bool:
        named = (header.interface, header.member) == (self.interface, self.member)
        return named and (self.addressed or not header.destination)


class _NoWriter:
    def schedule_write(self) -> None:
        """MessageBus.connect calls this to release messages queued before Hello; we have none."""


class Connection(MessageBus):
    """Hands method calls to `on_calls` unparsed, and never blocks or dies on a client's account."""

    def __init__(self, session: bool) -> None:
        self._session = session
        super().__init__("unix:", negotiate_unix_fd=True)  # _setup_socket finds the address
        self.on_calls: Callable[[list[Call]], None] = lambda calls: None
        self.on_drained: Callable[[], None] = lambda: None
        self._writer = _NoWriter()  # type: ignore[assignment]
        self._subscriptions: list[_Subscription] = []
        self._splitter = Splitter()
        self._outgoing = bytearray()
        self._flush_queued = self._blocked = False

    def _setup_socket(self) -> None:
        self._sock = socket.socket(socket.AF_UNIX)
        try:
            address.connect(self._sock, self._session)
        except OSError:
            self._sock.close()
            raise
        self._sock.setblocking(False)
        self._stream, self._fd = self._sock.makefile("rwb"), self._sock.fileno()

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
        self._splitter.close()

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
            self.write(empty_return(self.next_serial(), call.serial, call.header.sender))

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
        return await self.ask(DRIVER, DRIVER_PATH, DRIVER, member, signature, *body)

    async def subscribe(
        self,
        sender: str,
        interface: str,
        member: str,
        handler: Callable[..., None],
        arg0: str = "",
        addressed: bool = False,
    ) -> None:
        """To broadcasts, whose sender the bus vouches for.

        With `addressed`, also to signals that are addressed to us, which anyone can send.
        """
        subscription = _Subscription(sender, interface, member, handler, arg0, addressed)
        self._subscriptions.append(subscription)
        await self.ask_bus("AddMatch", "s", subscription.rule)

    async def departure(self, client: str) -> None:
        """Returns once that client has left the bus, or we have. Raises BusError."""
        left = self._loop.create_future()

        def on_owner(name: str, old: str, new: str) -> None:
            if not new and not left.done():
                left.set_result(None)

        subscription = _Subscription(DRIVER, DRIVER, "NameOwnerChanged", on_owner, client)
        try:
            await self.subscribe(*subscription)
            if await self.ask_bus("NameHasOwner", "s", client) == [True]:
                either = left, self._disconnect_future
                await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            self._subscriptions.remove(subscription)
            body = [subscription.rule]
            self.send(Message(DRIVER, DRIVER_PATH, DRIVER, "RemoveMatch", signature="s", body=body))

    # Reading.

    def _message_reader(self) -> None:
        calls: list[Call] = []
        try:
            for _ in range(READS_PER_TURN):
                if self._read(calls) < READ_BYTES // 4:
                    break
        except BlockingIOError:
            pass
        except (OSError, EOFError, ValueError) as error:
            self._finalize(EOFError(error))
            return
        if calls:
            self.on_calls(calls)

    def _read(self, calls: list[Call]) -> int:
        data, ancillary, _, _ = self._sock.recvmsg(READ_BYTES, FD_SPACE, socket.MSG_CMSG_CLOEXEC)
        if not data:
            raise EOFError("the bus hung up")
        passed = [fd for _, _, fds in ancillary for fd in array("i", fds)]
        for kind, message, fds in self._splitter.feed(data, passed):
            if kind == codec.METHOD_CALL:
                if message.header.sender:  # or the bus would drop us for the reply
                    calls.append(message)
            elif message.data:
                with suppress(BusError):
                    self._receive(kind, message, fds)
            for fd in fds:
                os.close(fd)
        return len(data)

    def _receive(self, kind: int, message: Call, fds: list[int]) -> None:
        """A signal or a reply. A descriptor that is handed on is taken out of `fds`."""
        header = message.header
        if kind != codec.SIGNAL:
            if handler := self._method_return_handlers.pop(header.reply_serial, None):
                reply = parse(message.data)
                if reply.signature == "h" and fds:
                    reply.unix_fds = [fds.pop(0)]
                handler(reply, None)
        elif takers := [each for each in self._subscriptions if each.takes(header)]:
            body = parse(message.data).body
            for each in takers:
                if not each.arg0 or body[:1] == [each.arg0]:
                    self._loop.call_soon(each.handler, *body)
