"""Locks between daemons. Linux gives a GPIO line to one user, but not an address or a channel."""

import fcntl
import os
from contextlib import suppress

from wledd.names import escape
from wledd.ports.errors import HardwareError

FOLDER = "/run/wledd"


def lock(path: str) -> int | None:
    """A descriptor that holds the lock until it is closed. Raises BlockingIOError if it is held.

    None if the file cannot be opened: the lack of a lock is no reason to leave a screen dark.
    """
    try:
        fd = os.open(path, os.O_RDONLY | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK, 0o600)
    except OSError:
        return None
    with suppress(OSError):  # a run as root must not lock the service's user out
        folder = os.stat(os.path.dirname(path))
        os.fchown(fd, folder.st_uid, folder.st_gid)
    try:
        fcntl.flock(fd, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(fd)
        raise
    except OSError:
        pass  # a file system without locks
    return fd


def lock_device(device: str) -> int | None:
    """`device` is a resolved name that begins with a path, as "/dev/i2c-1 address 0x2c" does."""
    if not (device.startswith(("/dev/", "/sys/")) and os.path.exists(device.split()[0])):
        return None
    with suppress(OSError):
        os.mkdir(FOLDER)
    try:
        return lock(f"{FOLDER}/{escape(device, longest=200)}.lock")
    except BlockingIOError:
        raise HardwareError(f"{device}: another wledd drives this; stop it first") from None
