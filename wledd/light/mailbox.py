"""Calls from one thread to another.

A queue wakes its reader while the writer still holds the GIL, which costs two more context
switches a call. Writing to an eventfd lets the GIL go first, and an event loop can wait on it.
"""

import os
import weakref
from collections import deque
from collections.abc import Callable
from typing import Any


class Mailbox:
    def __init__(self) -> None:
        self.fd = os.eventfd(0, os.EFD_CLOEXEC | os.EFD_SEMAPHORE)
        self._calls: deque[tuple[Callable[..., None], tuple[Any, ...]]] = deque()
        weakref.finalize(self, os.close, self.fd).atexit = False

    def post(self, function: Callable[..., None], *arguments: Any) -> None:
        self._calls.append((function, arguments))
        os.eventfd_write(self.fd, 1)

    def deliver(self) -> None:
        """Wait for one call, and make it."""
        os.eventfd_read(self.fd)
        function, arguments = self._calls.popleft()
        function(*arguments)
