"""asyncio's event loop, with its deadline kept in a timerfd.

Given a timeout, epoll sets a hardware timer and cancels it again on every wait. That is a tenth
of a SetBrightness. A timerfd is set only when the deadline moves.
"""

import asyncio
import ctypes
import math
import os
import selectors
import time

SAME_DEADLINE_S = 0.0002

_libc = ctypes.CDLL(None, use_errno=True)
_TimerSetting = ctypes.c_long * 4  # the interval and the delay, in seconds and nanoseconds


class _Selector(selectors.EpollSelector):
    def __init__(self) -> None:
        super().__init__()
        fd = _libc.timerfd_create(time.CLOCK_MONOTONIC, os.O_CLOEXEC | os.O_NONBLOCK)
        if fd < 0:
            raise OSError(ctypes.get_errno(), "timerfd_create failed")
        self._timer = self.register(fd, selectors.EVENT_READ)
        self._deadline = math.inf

    def select(self, timeout: float | None = None) -> list[tuple[selectors.SelectorKey, int]]:
        if timeout is None:
            if self._deadline != math.inf:
                self._set(math.inf, 0)
        elif timeout > 0:
            deadline = time.monotonic() + timeout
            if abs(deadline - self._deadline) > SAME_DEADLINE_S:
                self._set(deadline, math.ceil(timeout * 1e9))
            timeout = None
        ready = super().select(timeout)
        for event in ready:
            if event[0] is self._timer:
                self._set(math.inf, 0)
                ready.remove(event)
                break
        return ready

    def _set(self, deadline: float, delay_ns: int) -> None:
        """A delay of 0 stops the timer. Setting it also forgets that it has fired."""
        self._deadline = deadline
        _libc.timerfd_settime(
            self._timer.fd, 0, _TimerSetting(0, 0, *divmod(delay_ns, 10**9)), None
        )

    def close(self) -> None:
        super().close()
        os.close(self._timer.fd)


def new_event_loop() -> asyncio.AbstractEventLoop:
    return asyncio.SelectorEventLoop(_Selector())
