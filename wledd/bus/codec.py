"""D-Bus's wire format, for the daemon and for wledctl. wledctl imports this file: keep it light.

A struct is a tuple, and a variant is a pair of a signature and a value. Either byte order is read,
and little-endian is written. Reading a damaged message raises ValueError.
"""

from __future__ import annotations

from _struct import calcsize, pack, unpack_from
from _struct import error as StructError  # type: ignore[attr-defined]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

METHOD_CALL, METHOD_RETURN, ERROR, SIGNAL = 1, 2, 3, 4
NO_REPLY_EXPECTED = 1

# A message is a fixed part, the header fields, padding to a multiple of 8, and the body.
FIXED_BYTES = 16
SERIAL_AT = 8
ORDERS = {ord("l"): "<", ord("B"): ">"}
PATH, INTERFACE, MEMBER, ERROR_NAME, REPLY_SERIAL = 1, 2, 3, 4, 5
DESTINATION, SENDER, SIGNATURE, UNIX_FDS = 6, 7, 8, 9
FIELD_TYPES = dict(enumerate("osssussgu", PATH))

NUMBERS = dict(zip("ybnqiuxtdh", "BIhHiIqQdI", strict=True))
ALIGNMENT = {"s": 4, "o": 4, "a": 4, "g": 1, "v": 1, "(": 8, "{": 8} | {
    kind: calcsize(f"<{code}") for kind, code in NUMBERS.items()
}


def split(signature: str) -> list[str]:
    """Into complete types."""
    if signature.isalpha() and "a" not in signature:  # as in every header field
        return list(signature)
    types, start, depth = [], 0, 0
    for end, char in enumerate(signature, 1):
        depth += (char in "({") - (char in ")}")
        if not depth and char != "a":
            types.append(signature[start:end])
            start = end
    if start < len(signature):
        raise ValueError(f"the signature {signature!r} is incomplete")
    return types


def pad(data: bytearray, kind: str) -> None:
    data += bytes(-len(data) % ALIGNMENT[kind[0]])


def write(data: bytearray, kind: str, value: Any) -> None:
    """Append one value. `data` begins on a multiple of 8."""
    data += bytes(-len(data) % ALIGNMENT[kind[0]])
    if kind in NUMBERS:
        data += pack(f"<{NUMBERS[kind]}", value)
    elif kind in ("s", "o", "g"):
        text = value.encode(errors="replace")
        data += pack("<B" if kind == "g" else "<I", len(text)) + text + b"\0"
    elif kind == "v":
        write(data, "g", value[0])
        write(data, *value)
    elif kind[0] == "a":
        length_at = len(data)
        data += bytes(4)
        pad(data, kind[1])
        start = len(data)
        for item in value.items() if kind[1] == "{" else value:
            write(data, kind[1:], item)
        data[length_at : length_at + 4] = pack("<I", len(data) - start)
    else:
        for member, item in zip(split(kind[1:-1]), value, strict=True):
            write(data, member, item)


def write_message(
    kind: int, serial: int, fields: dict[int, Any], body: Sequence[Any] = (), flags: int = 0
) -> bytes:
    header, data = bytearray(), bytearray()
    write(data, f"({fields.get(SIGNATURE, '')})", body)
    variants = {code: (FIELD_TYPES[code], value) for code, value in fields.items()}
    write(header, "(yyyyuua{yv})", (ord("l"), kind, flags, 1, len(data), serial, variants))
    pad(header, "(")
    return bytes(header + data)


class Reader:
    def __init__(self, data: bytes, order: str) -> None:
        """`data` begins on a multiple of 8, and `order` is struct's "<" or ">"."""
        self._data = data
        self._order = order
        self.at = 0

    def read(self, kind: str) -> Any:
        try:
            return self._read(kind)
        except (LookupError, StructError, TypeError, RecursionError) as error:
            raise ValueError(f"the message is damaged ({error!r})") from None

    def _read(self, kind: str) -> Any:
        if kind == "v":
            signature = self._read_text(self._data[self.at], self.at + 1)
            return signature, self._read(signature)
        at = self.at = self.at + -self.at % ALIGNMENT[kind[0]]
        if kind in NUMBERS:
            (number,) = unpack_from(self._order + NUMBERS[kind], self._data, at)
            self.at += ALIGNMENT[kind]
            return bool(number) if kind == "b" else number
        if kind in ("s", "o"):
            return self._read_text(unpack_from(self._order + "I", self._data, at)[0], at + 4)
        if kind == "g":
            return self._read_text(self._data[at], at + 1)
        if kind[0] == "a":
            return self._read_array(kind[1:])
        if kind[0] + kind[-1] not in ("()", "{}"):
            raise ValueError(f"{kind!r} is not a type")
        return tuple([self._read(member) for member in split(kind[1:-1])])

    def _read_text(self, length: int, start: int) -> str:
        self.at = start + length + 1
        if self._data[start + length]:
            raise ValueError("a string does not end where its length says")
        return self._data[start : start + length].decode()

    def _read_array(self, kind: str) -> Any:
        length = self._read("u")
        self.at += -self.at % ALIGNMENT[kind[0]]
        end, items = self.at + length, []
        while (start := self.at) < end:
            items.append(self._read(kind))
            if not start < self.at <= end:
                raise ValueError("an array does not end where its length says")
        return dict(items) if kind[0] == "{" else items


class Frame:
    """What the fixed part of a message says. Places count from the message's first byte."""

    def __init__(self, data: bytes | bytearray) -> None:
        if len(data) < FIXED_BYTES or data[0] not in ORDERS:
            raise ValueError("this is not the start of a message")
        self.order = ORDERS[data[0]]
        self.kind, self.flags, body_bytes, self.serial, field_bytes = unpack_from(
            self.order + "xBBxIII", data
        )
        self.fields_end: int = FIXED_BYTES + field_bytes
        self.body_at: int = self.fields_end + 7 & ~7
        self.size: int = self.body_at + body_bytes


def read_fields(data: bytes, order: str) -> dict[int, Any]:
    """The header fields by code. Those of a later protocol, of whatever type, are passed over."""
    reader, fields = Reader(data, order), {}
    while reader.at < len(data):
        code, (kind, value) = reader.read("(yv)")
        if code in FIELD_TYPES:
            if kind != FIELD_TYPES[code]:
                raise ValueError(f"header field {code} is of type {kind!r}")
            fields[code] = value
    return fields


def read_body(data: bytes, order: str, signature: str) -> tuple[Any, ...]:
    body: tuple[Any, ...] = Reader(data, order).read(f"({signature})")
    return body
