"""Keeps the busy-waiting of all EasyScale lines together under a fifth of one core."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

# That leaves room, in 20 % of any quarter of a second, for the bursts below and for Python.
SHARE = 0.13
# How much CPU time may be owed when an attempt starts. A retry may owe more, since the light can
# be dark until it has gone through.
BURST_S = 0.004
RETRY_BURST_S = 0.010
# Charged in advance, so that lights which start together see each other.
USUAL_COST_S = 0.001


class Rest:
    """An attempt's CPU time is a debt, which idle time pays off at the rate of SHARE."""

    def __init__(self) -> None:
        self._paid_at = 0.0
        self._lock = threading.Lock()
        self._queue = threading.Lock()  # of the commands that wait, only one watches the clock

    @contextmanager
    def attempt(self, retry: bool) -> Iterator[None]:
        """Wait until little enough is owed. No lock is held while the attempt runs."""
        with nullcontext() if retry else self._queue:
            while wait_s := self._admit(RETRY_BURST_S if retry else BURST_S):
                time.sleep(wait_s)
        began_s = time.thread_time()
        try:
            yield
        finally:
            with self._lock:
                self._paid_at += (time.thread_time() - began_s - USUAL_COST_S) / SHARE

    def _admit(self, burst_s: float) -> float:
        """Charge for an attempt and return 0, or return how long to wait."""
        with self._lock:
            now = time.monotonic()
            if (wait_s := self._paid_at - burst_s / SHARE - now) > 0:
                return wait_s
            self._paid_at = max(self._paid_at, now) + USUAL_COST_S / SHARE
            return 0.0
