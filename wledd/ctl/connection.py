"""A blocking D-Bus connection that costs next to nothing to import.

On Debian's Python, importing the lightest D-Bus library takes longer than all that `wledctl set`
is allowed. For the same reason this avoids socket, re, enum and typing. It raises OSError.
"""

from __future__ import annotations

import _socket
import os

from wledd.ctl import marshal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

DRIVER = "org.freedesktop.DBus"
DRIVER_PATH = "/org/freedesktop/DBus"
METHOD_CALL, METHOD_RETURN, ERROR, SIGNAL = 1, 2, 3, 4
PATH, INTERFACE, MEMBER, ERROR_NAME, REPLY_SERIAL, DESTINATION, SENDER, SIGNATURE = range(1, 9)
HEADER = "(yyyyuua{yv})"
TIMEOUT_S = 25.0


def _unescape(text: str) -> bytes:
    first, *rest = text.split("%")
    return os.fsencode(first) + b"".join(bytes.fromhex(s[:2]) + os.fsencode(s[2:]) for s in rest)


def _socket_names(session: bool) -> list[bytes]:
    if session:
        runtime = os.environ.get("XDG_RUNTIME_DIR", f"/run/user/{os.getuid()}")
        addresses = os.environ.get("DBUS_SESSION_BUS_ADDRESS") or f"unix:path={runtime}/bus"
    else:
        default = "unix:path=/run/dbus/system_bus_socket"
        addresses = os.environ.get("DBUS_SYSTEM_BUS_ADDRESS") or default
    names = []
    for address in addresses.split(";"):
        transport, _, options = address.partition(":")
        for key, _, value in (option.partition("=") for option in options.split(",")):
            if transport == "unix" and key in ("path", "abstract"):
                try:
                    names.append(b"\0" * (key == "abstract") + _unescape(value))
                except ValueError:
                    continue
    if not names:
        raise OSError(f"{addresses} names no Unix socket")
    return names


class Message:
    def __init__(self, kind: int, fields: dict[int, Any], body: tuple[Any, ...]) -> None:
        self.kind = kind
        self.fields = fields
        self.body = body


class Connection:
    def __init__(self, session: bool) -> None:
        self._socket = _socket.socket(_socket.AF_UNIX, _socket.SOCK_STREAM)
        self._socket.settimeout(TIMEOUT_S)
        self._received = b""
        self._serial = 0
        self._signals: list[Message] = []
        *others, last = _socket_names(session)
        if all(self._socket.connect_ex(name) for name in others):
            self._socket.connect(last)
        self._socket.sendall(b"\0AUTH EXTERNAL %s\r\n" % str(os.geteuid()).encode().hex().encode())
        line = b""
        while not line.endswith(b"\r\n"):
            line += self._take(1)
        if not line.startswith(b"OK"):
            raise PermissionError("the bus does not admit this user")
        self._socket.sendall(b"BEGIN\r\n")
        self._send(DRIVER, DRIVER_PATH, DRIVER, "Hello", "", ())

    def call(
        self,
        name: str,
        path: str,
        interface: str,
        member: str,
        signature: str,
        body: tuple[Any, ...],
        timeout_s: float,
    ) -> Message:
        """The reply, which may be an error."""
        self._socket.settimeout(timeout_s)
        self._send(name, path, interface, member, signature, body)
        while True:
            message = self._receive()
            if message.kind == SIGNAL:
                self._signals.append(message)
            elif message.kind != METHOD_CALL and message.fields[REPLY_SERIAL] == self._serial:
                return message

    def next_broadcast(self) -> Message:
        """The bus vouches for a broadcast's sender; a signal addressed to us could be anyone's."""
        self._socket.settimeout(None)
        while True:
            message = self._signals.pop(0) if self._signals else self._receive()
            if message.kind == SIGNAL and DESTINATION not in message.fields:
                return message

    def _send(
        self,
        name: str,
        path: str,
        interface: str,
        member: str,
        signature: str,
        body: tuple[Any, ...],
    ) -> None:
        self._serial += 1
        fields = {
            DESTINATION: ("s", name),
            PATH: ("o", path),
            INTERFACE: ("s", interface),
            MEMBER: ("s", member),
            SIGNATURE: ("g", signature),
        }
        header, data = bytearray(), bytearray()
        marshal.write(data, f"({signature})", body)
        marshal.write(
            header, HEADER, (ord("l"), METHOD_CALL, 0, 1, len(data), self._serial, fields)
        )
        marshal.pad(header, "(")
        self._socket.sendall(header + data)

    def _take(self, count: int) -> bytes:
        while len(self._received) < count:
            if not (data := self._socket.recv(1 << 16)):
                raise ConnectionResetError("it closed the connection")
            self._received += data
        data, self._received = self._received[:count], self._received[count:]
        return data

    def _receive(self) -> Message:
        start = self._take(16)
        order = "<" if start[0] == ord("l") else ">"
        _, kind, _, _, body_bytes, _, field_bytes = marshal.Reader(start, order).read("(yyyyuuu)")
        header = marshal.Reader(start + self._take(field_bytes + 7 & ~7), order).read(HEADER)
        fields = {code: value for code, (_, value) in header[-1].items()}
        body = marshal.Reader(self._take(body_bytes), order).read(f"({fields.get(SIGNATURE, '')})")
        return Message(kind, fields, body)
