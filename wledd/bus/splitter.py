"""Cuts the stream from the bus into messages, in bounded memory, and reads only their headers.

That is enough to sort calls by sender, and quicker than the bus can deliver them.
"""

import os
import re
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from wledd.bus import codec

# Of a longer message only enough is kept to refuse it.
KEPT_BYTES = 1 << 14
USUAL_HEADER_BYTES = 512
SENDER_FIELD = re.compile(rb"\x07\x01s\x00....(:[\w.-]+)\x00", re.DOTALL)


class Header(NamedTuple):
    path: str
    interface: str
    member: str
    signature: str
    sender: str
    destination: str
    reply_serial: int
    unix_fds: int


class Call(NamedTuple):
    header: Header
    serial: int
    wants_reply: bool
    data: bytes  # the whole message; empty if it is too long or damaged
    body_at: int


def read_header(fields: bytes, little_endian: bool) -> Header:
    """Raises ValueError."""
    field = codec.read_fields(fields, "<" if little_endian else ">").get
    return Header(
        field(codec.PATH, ""),
        field(codec.INTERFACE, ""),
        field(codec.MEMBER, ""),
        field(codec.SIGNATURE, ""),
        field(codec.SENDER, ""),
        field(codec.DESTINATION, ""),
        field(codec.REPLY_SERIAL, 0),
        field(codec.UNIX_FDS, 0),
    )


# One client's calls of one method have the same fields. Reading them each time, we would fall
# behind a flood, and everyone else's calls would wait in the bus behind it.
read_usual_header = lru_cache(maxsize=256)(read_header)


def _sender_alone(fields: bytes) -> Header:
    """For a header that cannot be read in order, so that its call can still be refused.

    dbus-broker puts the sender last. dbus-daemon passes on no field that could look like it.
    """
    senders = SENDER_FIELD.findall(fields)
    return Header("", "", "", "", senders[-1].decode() if senders else "", "", 0, 0)


def _read(frame: codec.Frame, data: bytes) -> Call:
    fields = data[codec.FIXED_BYTES : frame.fields_end]
    read = read_usual_header if len(fields) < USUAL_HEADER_BYTES else read_header
    try:
        whole_header = frame.body_at <= KEPT_BYTES
        header = read(fields, frame.order == "<") if whole_header else _sender_alone(fields)
    except ValueError:
        header, data = _sender_alone(fields), b""
    wants_reply = not frame.flags & codec.NO_REPLY_EXPECTED
    kept = data if len(data) == frame.size else b""
    return Call(header, frame.serial, wants_reply, kept, frame.body_at)


class Splitter:
    def __init__(self) -> None:
        self._buffer = bytearray()
        self._dropped = 0  # of the first message in the buffer
        self._fds: list[int] = []  # which came with it

    def feed(self, data: bytes, fds: list[int]) -> Iterator[tuple[int, Call, list[int]]]:
        """Each message that one read completes: its kind, itself, and its descriptors to close.

        Linux ends a read at the message that has descriptors, so they are the last one's.
        Raises ValueError if the stream is not one of messages.
        """
        buffer = self._buffer
        buffer += data
        try:
            while len(buffer) >= codec.FIXED_BYTES:
                frame = codec.Frame(buffer)
                if frame.size > KEPT_BYTES:
                    self._shorten(frame)
                if len(buffer) < (size := frame.size - self._dropped):
                    break
                call = _read(frame, bytes(buffer[:size]))
                del buffer[:size]
                own, self._fds, self._dropped = self._fds, [], 0
                if not buffer:
                    own, fds = own + fds, []
                yield frame.kind, call, own
        finally:
            self._fds += fds

    def _shorten(self, frame: codec.Frame) -> None:
        """Drop the body, and the middle of a long header: the sender is near one of its ends."""
        middle = max(frame.body_at - KEPT_BYTES, 0)
        for at, total in (
            (KEPT_BYTES // 2, middle),
            (frame.body_at - middle, middle + frame.size - frame.body_at),
        ):
            count = max(min(total - self._dropped, len(self._buffer) - at), 0)
            del self._buffer[at : at + count]
            self._dropped += count

    def close(self) -> None:
        while self._fds:
            os.close(self._fds.pop())
