"""The two messages that every SetBrightness causes, built once and then filled in.

Building either of them with dbus-next would put the round trip over its limit.
"""

from collections.abc import Iterable
from functools import lru_cache
from struct import Struct

from wledd.bus import codec
from wledd.names import PROPERTIES

WORD = Struct("<I")


@lru_cache(maxsize=256)
def _empty_return_to(destination: str) -> bytes:
    fields = {codec.REPLY_SERIAL: 0, codec.DESTINATION: destination}
    return codec.write_message(codec.METHOD_RETURN, 0, fields, flags=codec.NO_REPLY_EXPECTED)


def empty_return(serial: int, reply_serial: int, destination: str) -> bytes:
    message = bytearray(_empty_return_to(destination))
    WORD.pack_into(message, codec.SERIAL_AT, serial)
    WORD.pack_into(message, codec.FIXED_BYTES + 4, reply_serial)  # the first field's value
    return bytes(message)


class NumbersChanged:
    """A PropertiesChanged signal for some numeric properties, each given as a name and a type."""

    def __init__(self, path: str, interface: str, properties: list[tuple[str, str]]) -> None:
        fields = {
            codec.PATH: path,
            codec.INTERFACE: PROPERTIES,
            codec.MEMBER: "PropertiesChanged",
            codec.SIGNATURE: "sa{sv}as",
        }
        changes = {}
        self._holes = [(WORD, codec.SERIAL_AT)]
        for name, kind in properties:
            changes[name] = kind, 0
            body = interface, changes, ()
            message = codec.write_message(codec.SIGNAL, 0, fields, body, codec.NO_REPLY_EXPECTED)
            # The newest value comes last but for the length of the empty array.
            number = Struct(f"<{codec.NUMBERS[kind]}")
            self._holes.append((number, len(message) - WORD.size - number.size))
        self._message = bytearray(message)

    def fill(self, serial: int, values: Iterable[float]) -> bytes:
        for (number, at), value in zip(self._holes, (serial, *values), strict=True):
            number.pack_into(self._message, at, value)
        return bytes(self._message)
