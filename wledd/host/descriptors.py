"""Descriptors that outlive the daemon. When a GPIO line's last one closes, the screen goes dark.

systemd's descriptor store carries them over a restart or a crash, but is emptied when the
service stops. For that, they are sent to wledd-hold.socket, where they wait unread.
"""

import logging
import os
import socket
from collections.abc import Iterable

from wledd.host.systemd import is_ours, notify, rights
from wledd.names import escape

log = logging.getLogger(__name__)

FIRST_PASSED_FD = 3
HOLD = "hold"
PER_MESSAGE = 128
# A desktop's device must not outlast the daemon that answers it.
PARKED = ("line", "handover")


def _name(key: str) -> str:
    return escape(key, " -", longest=200).replace(" ", ".")


class DescriptorStore:
    """Each key is used by one thread at a time."""

    def __init__(self) -> None:
        self._fds: dict[str, int] = {}
        self._hold: socket.socket | None = None
        if "LISTEN_PID" in os.environ and is_ours("LISTEN_PID"):
            self._inherit()

    def _inherit(self) -> None:
        names = os.environ.get("LISTEN_FDNAMES", "").split(":")
        for fd, name in zip(range(int(os.environ.get("LISTEN_FDS", 0))), names, strict=False):
            os.set_inheritable(fd := fd + FIRST_PASSED_FD, False)
            if name == HOLD:
                self._hold = socket.socket(fileno=fd)
            elif self._fds.setdefault(name, fd) != fd:
                os.close(fd)
        if not self._hold:
            return
        self._hold.setblocking(False)
        while True:
            try:
                data, fds, _, _ = socket.recv_fds(self._hold, 1 << 16, PER_MESSAGE)
            except OSError:
                return
            for name, fd in zip(data.decode().split(":"), fds, strict=False):
                os.set_inheritable(fd, False)
                if name in self._fds:
                    os.close(fd)
                else:
                    self._store(name, fd)

    def get(self, key: str) -> int | None:
        return self._fds.get(_name(key))

    def put(self, key: str, fd: int) -> None:
        """Takes `fd` over."""
        self.drop(key)
        self._store(_name(key), fd)

    def drop(self, key: str) -> None:
        self._remove(_name(key))

    def retain(self, keys: Iterable[str]) -> None:
        for name in set(self._fds) - {_name(key) for key in keys}:
            self._remove(name)

    def park(self) -> None:
        """The daemon's last act."""
        parked = [(name, fd) for name, fd in list(self._fds.items()) if name.startswith(PARKED)]
        while self._hold and parked:
            names, fds = zip(*parked[:PER_MESSAGE], strict=True)
            del parked[:PER_MESSAGE]
            try:
                message = [":".join(names).encode()]
                self._hold.sendmsg(message, rights(fds), 0, self._hold.getsockname())
            except OSError as error:
                log.warning("cannot leave the GPIO lines with wledd-hold.socket: %s", error)

    def _store(self, name: str, fd: int) -> None:
        self._fds[name] = fd
        notify(f"FDSTORE=1\nFDNAME={name}\nFDPOLL=0", [fd])

    def _remove(self, name: str) -> None:
        if (fd := self._fds.pop(name, None)) is not None:
            notify(f"FDSTOREREMOVE=1\nFDNAME={name}")
            os.close(fd)
