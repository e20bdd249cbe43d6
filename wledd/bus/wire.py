"""The few pieces of the D-Bus wire format that every call passes through.

dbus-next needs longer to parse or build one message than the bus needs to deliver it. A
flooding client would outrun us, so headers are read here, and the two messages of a plain
SetBrightness are written here. The bus has validated whatever reaches us.
"""

from collections.abc import Iterable
from functools import lru_cache
from struct import Struct, calcsize, pack, unpack_from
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

    def __init__(self, path: str, interface: str, properties: list[tuple[str, str]]) -> None:
        fields = (
            _padded(_field(PATH, b"o", _string(path)))
            + _padded(_field(INTERFACE, b"s", _string("org.freedesktop.DBus.Properties")))
            + _padded(_field(MEMBER, b"s", _string("PropertiesChanged")))
            + _field(SIGNATURE, b"g", b"\10sa{sv}as\0")
        )
        entries = b""
        holes = []
        for name, kind in properties:
            code = "I" if kind == "u" else "d"
            key = _padded(entries) + _string(name) + b"\1" + kind.encode() + b"\0"
            entries = _padded(key, calcsize(code))
            holes.append((len(entries), code))
            entries += bytes(calcsize(code))
        lead = _padded(_padded(_string(interface), 4) + pack("<I", len(entries)))
        fixed = b"l\4\1\1" + pack("<III", len(lead) + len(entries) + 4, 0, len(fields))
        start = fixed + _padded(fields) + lead
        message = start + entries + bytes(4)

        # The arguments of one pack(): the fixed pieces, with the serial and the values between.
        layout, done = "<", 0
        self._pieces: list[bytes | float] = []
        for at, code in [(8, "I"), *((len(start) + at, code) for at, code in holes)]:
            layout += f"{at - done}s{code}"
            self._pieces += [message[done:at], 0]
            done = at + calcsize(code)
        self._pack = Struct(f"{layout}4x").pack

    def fill(self, serial: int, values: Iterable[float]) -> bytes:
        self._pieces[1::2] = serial, *values
        return self._pack(*self._pieces)
