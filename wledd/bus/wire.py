"""The few pieces of the D-Bus wire format that every call passes through.

dbus-next needs longer to parse or build one message than the bus needs to deliver it. A
flooding client would outrun us, so headers are read here, and the two messages of a plain
SetBrightness are written here. The bus has validated whatever reaches us.
"""

from functools import lru_cache
from struct import Struct, pack, unpack_from
from typing import NamedTuple

METHOD_CALL, METHOD_RETURN, ERROR, SIGNAL = 1, 2, 3, 4
NO_REPLY_EXPECTED = 1
FIXED_BYTES = 16
LITTLE_ENDIAN = ord("l")

PATH, INTERFACE, MEMBER, _, REPLY_SERIAL, DESTINATION, SENDER, SIGNATURE, UNIX_FDS = range(1, 10)

# Type, flags, body length, serial, length of the header fields.
FIXED = {True: Struct("<xBBxIII"), False: Struct(">xBBxIII")}
_RETURN = Struct("<4sIII4sI")


class Header(NamedTuple):
    path: str
    interface: str
    member: str
    signature: str
    sender: str
    destination: str
    reply_serial: int
    unix_fds: int


def read_header(fields: bytes, little_endian: bool) -> Header:
    word = "<I" if little_endian else ">I"
    texts: dict[int, str] = {}
    numbers: dict[int, int] = {}
    at = 0
    while at < len(fields):
        code, kind = fields[at], fields[at + 1 : at + 3]
        if kind == b"\1g":
            start, length = at + 5, fields[at + 4]
        elif kind in (b"\1s", b"\1o"):
            start, (length,) = at + 8, unpack_from(word, fields, at + 4)
        elif kind == b"\1u":
            (numbers[code],) = unpack_from(word, fields, at + 4)
            at += 8
            continue
        else:
            break  # a field of some later protocol, whose length we cannot tell
        texts[code] = fields[start : start + length].decode()
        at = start + length + 8 & ~7
    path, interface, member, signature, sender, destination = (
        texts.get(code, "") for code in (PATH, INTERFACE, MEMBER, SIGNATURE, SENDER, DESTINATION)
    )
    reply_serial, unix_fds = numbers.get(REPLY_SERIAL, 0), numbers.get(UNIX_FDS, 0)
    return Header(path, interface, member, signature, sender, destination, reply_serial, unix_fds)


# One client's calls of one method differ only outside these bytes.
read_usual_header = lru_cache(maxsize=256)(read_header)


def _string(text: str) -> bytes:
    data = text.encode()
    return pack("<I", len(data)) + data + b"\0"


def _padded(data: bytes, alignment: int = 8) -> bytes:
    return data + bytes(-len(data) % alignment)


def _field(code: int, kind: bytes, value: bytes) -> bytes:
    return bytes((code, 1)) + kind + b"\0" + value


@lru_cache(maxsize=256)
def _destination(name: str) -> tuple[int, bytes]:
    field = _field(DESTINATION, b"s", _string(name))
    return 8 + len(field), _padded(field)


def empty_return(serial: int, reply_serial: int, destination: str) -> bytes:
    length, field = _destination(destination)
    return _RETURN.pack(b"l\2\1\1", 0, serial, length, b"\5\1u\0", reply_serial) + field


class NumbersChanged:
    """A PropertiesChanged signal for fixed properties of type u or d, with holes for the values."""

    def __init__(self, path: str, interface: str, properties: tuple[tuple[str, str], ...]) -> None:
        fields = (
            _padded(_field(PATH, b"o", _string(path)))
            + _padded(_field(INTERFACE, b"s", _string("org.freedesktop.DBus.Properties")))
            + _padded(_field(MEMBER, b"s", _string("PropertiesChanged")))
            + _field(SIGNATURE, b"g", b"\10sa{sv}as\0")
        )
        body = _padded(_string(interface), 4)
        length_at = len(body)
        body = _padded(body + bytes(4))
        first_entry = len(body)
        self._holes: list[tuple[Struct, int]] = []
        body_at = FIXED_BYTES + len(_padded(fields))
        for name, kind in properties:
            value = Struct("<I" if kind == "u" else "<d")
            body = _padded(
                _padded(body) + _string(name) + b"\1" + kind.encode() + b"\0", value.size
            )
            self._holes.append((value, body_at + len(body)))
            body += bytes(value.size)
        entries = pack("<I", len(body) - first_entry)
        body = body[:length_at] + entries + body[length_at + 4 :] + bytes(4)
        fixed = b"l\4\1\1" + pack("<III", len(body), 0, len(fields))
        self._message = bytearray(fixed + _padded(fields) + body)

    def fill(self, serial: int, values: list[float]) -> bytearray:
        """The result is only good until the next call."""
        message = self._message
        message[8:12] = serial.to_bytes(4, "little")
        for (value_format, at), value in zip(self._holes, values, strict=True):
            value_format.pack_into(message, at, value)
        return message
