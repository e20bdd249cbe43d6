"""The one place that imports dbus-next 0.2.3, and its parser made safe for any client's message.

What is mended:
- It imports typing.no_type_check_decorator, which Python 3.15 removed.
- It takes a header field that it does not know for an error.
- It keeps every signature that it has ever seen.
"""

import io
import sys
import typing
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from wledd.bus import codec
from wledd.bus.address import DRIVER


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
    from dbus_next.aio.message_bus import MessageBus as MessageBus
    from dbus_next.constants import MessageType as MessageType
    from dbus_next.message import Message as Message
    from dbus_next.signature import SignatureTree as SignatureTree
    from dbus_next.signature import SignatureType
    from dbus_next.signature import Variant as Variant

KNOWN_SIGNATURES = 256


class BusError(Exception):
    """A D-Bus error, received or to be sent."""

    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name if "." in name else f"{DRIVER}.Error.{name}"


class _Unmarshaller(Unmarshaller):
    def read_argument(self, type_: SignatureType) -> Any:
        is_header = self.offset < codec.FIXED_BYTES
        value = super().read_argument(type_)  # type: ignore[no-untyped-call]
        return [field for field in value if field[0] in codec.FIELD_TYPES] if is_header else value


def parse(data: bytes) -> Message:
    try:
        message: Message = _Unmarshaller(io.BytesIO(data)).unmarshall()  # type: ignore[no-untyped-call]
    except Exception as error:
        raise BusError("InvalidArgs", f"the message cannot be parsed: {error}") from None
    finally:
        if len(SignatureTree._cache) > KNOWN_SIGNATURES:
            SignatureTree._cache.clear()
    return message
