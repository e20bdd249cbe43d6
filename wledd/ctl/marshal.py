"""D-Bus values to and from bytes. A variant is a pair of a signature and a value."""

from __future__ import annotations

from struct import calcsize, pack, unpack_from

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NUMBERS = dict(zip("ybnqiuxtdh", "BIhHiIqQdI", strict=True))
ALIGNMENT = {"s": 4, "o": 4, "a": 4, "g": 1, "v": 1, "(": 8, "{": 8} | {
    kind: calcsize(f"<{code}") for kind, code in NUMBERS.items()
}


def split(signature: str) -> list[str]:
    """Into complete types."""
    types, start, depth = [], 0, 0
    for end, char in enumerate(signature, 1):
        depth += (char in "({") - (char in ")}")
        if not depth and char != "a":
            types.append(signature[start:end])
            start = end
    return types


def pad(data: bytearray, kind: str) -> None:
    data += bytes(-len(data) % ALIGNMENT[kind[0]])


def write(data: bytearray, kind: str, value: Any) -> None:
    """Append one value, little-endian. `data` begins on a multiple of 8."""
    pad(data, kind)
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


class Reader:
    def __init__(self, data: bytes, order: str) -> None:
        """`order` is struct's "<" or ">"."""
        self._data = data
        self._order = order
        self._at = 0

    def _align(self, kind: str) -> None:
        self._at += -self._at % ALIGNMENT[kind[0]]

    def read(self, kind: str) -> Any:
        self._align(kind)
        if kind in NUMBERS:
            (number,) = unpack_from(self._order + NUMBERS[kind], self._data, self._at)
            self._at += ALIGNMENT[kind]
            return bool(number) if kind == "b" else number
        if kind in ("s", "o", "g"):
            length = self.read("y" if kind == "g" else "u")
            start, self._at = self._at, self._at + length + 1
            return self._data[start : start + length].decode()
        if kind == "v":
            signature = self.read("g")
            return signature, self.read(signature)
        if kind[0] == "a":
            length = self.read("u")
            self._align(kind[1])
            end, items = self._at + length, []
            while self._at < end:
                items.append(self.read(kind[1:]))
            return dict(items) if kind[1] == "{" else items
        return tuple([self.read(member) for member in split(kind[1:-1])])
