"""Calls wait here, a queue for each client, so that one cannot starve the rest or fill memory."""

import asyncio
import time
from collections import deque
from collections.abc import Callable

from wledd.bus.mends import BusError, Connection
from wledd.bus.splitter import KEPT_BYTES, USUAL_HEADER_BYTES, Call

MAX_BYTES = 6 << 20
OVERHEAD_BYTES = 200  # what Python adds to a queued message
MAX_UNANSWERED = 256
TURN_S = 0.001
READING_S = 0.004


class Client:
    __slots__ = ("calls", "in_line", "name", "size", "unanswered")

    def __init__(self, name: str) -> None:
        self.name = name
        self.calls: deque[Call] = deque()
        self.size = 0
        self.unanswered = 0  # at MAX_UNANSWERED, its next call waits
        self.in_line = False


def _size(call: Call) -> int:
    # A header that is not cached takes about as much again.
    header = min(call.body_at, KEPT_BYTES) if call.body_at > USUAL_HEADER_BYTES else 0
    return len(call.data) + OVERHEAD_BYTES + header


class Inbox:
    """Clients take turns, one call each. A client's own calls keep their order."""

    def __init__(self, bus: Connection, dispatch: Callable[[Client, Call], None]) -> None:
        self._bus = bus
        self._dispatch = dispatch
        self._clients: dict[str, Client] = {}
        self._line: deque[Client] = deque()
        self._size = 0
        self._queued = False
        self._arriving = False  # calls have come since the last turn that ran out of time
        self._reading = False
        self._open = asyncio.Event()
        self.opened = self._open.wait
        self._loop = asyncio.get_running_loop()
        bus.on_calls = self._add

    def open(self) -> None:
        self._open.set()
        self.serve()

    def close(self) -> None:
        """Calls keep queueing until the inbox is opened again."""
        self._open.clear()

    def release(self, client: Client, answers: int = 1) -> None:
        client.unanswered -= answers
        if client.calls:
            self._place(client)
            self._serve_soon()
        elif not client.unanswered:
            self._place(client)
            self._bus.flush()

    def _add(self, calls: list[Call]) -> None:
        self._arriving = True
        if len(calls) == 1 and not self._clients and self._may_serve():
            sender = calls[0].header.sender  # nobody is waiting, so there is no turn to take
            self._dispatch(self._clients.setdefault(sender, Client(sender)), calls[0])
            return
        for call in calls:
            sender = call.header.sender
            if (client := self._clients.get(sender)) is None:
                client = self._clients[sender] = Client(sender)
            client.calls.append(call)
            size = _size(call)
            client.size += size
            self._size += size
            self._place(client)
        while self._size > MAX_BYTES:
            self._shed(max(self._clients.values(), key=lambda client: client.size))
        self.serve()

    def _shed(self, client: Client) -> None:
        """Drop the oldest calls of the longest queue: the newest request still wins."""
        while client.calls and self._size > MAX_BYTES:
            call = self._take(client)
            if call.wants_reply and not self._bus.congested:
                self._bus.refuse(call, BusError("LimitsExceeded", "too many calls; slow down"))
        self._place(client)

    def _take(self, client: Client) -> Call:
        call = client.calls.popleft()
        size = _size(call)
        client.size -= size
        self._size -= size
        return call

    def _place(self, client: Client) -> None:
        if client.in_line:
            return
        if client.calls:
            if client.unanswered < MAX_UNANSWERED:
                client.in_line = True
                self._line.append(client)
        elif not client.unanswered:
            self._clients.pop(client.name, None)

    def _serve_soon(self) -> None:
        if not self._queued:
            self._queued = True
            self._loop.call_soon(self._serve_queued)

    def _serve_queued(self) -> None:
        self._queued = False
        self.serve()

    def _end_turn(self) -> None:
        """While a flood is still arriving, most of the time goes to reading it.

        Others' calls are behind it in the bus, and dbus-broker hands over only a few at a time.
        """
        self._reading, self._arriving = self._arriving, False
        if self._reading:
            self._loop.call_later(READING_S, self._end_reading)
        else:
            self._serve_soon()

    def _end_reading(self) -> None:
        self._reading = False
        self.serve()

    def _may_serve(self) -> bool:
        return self._open.is_set() and not (self._reading or self._bus.congested)

    def serve(self) -> None:
        deadline = time.monotonic() + TURN_S
        while self._line and self._may_serve():
            client = self._line.popleft()
            if client.calls:
                self._dispatch(client, self._take(client))
            client.in_line = False
            self._place(client)
            if self._line and time.monotonic() > deadline:
                self._end_turn()
                break
        self._bus.flush()
