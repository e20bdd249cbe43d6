"""The daemon's side of wledd-grant.service, which gives it the devices that its config names.

Every call blocks until that service has answered. Where it is absent, or not needed as for root,
the daemon has whatever rights its user has.
"""

import errno
import os
import socket
from threading import Lock

SOCKET = "/run/wledd-grant"
TIMEOUT_S = 60.0  # the service may have to start Python first, on a small and busy board
LONGEST_MESSAGE = 1 << 16
# Where device nodes appear that a config can name.
SUBSYSTEMS = ("i2c-dev", "gpio", "input", "misc")

_lent: dict[str, int] = {}
_lending = Lock()
_unanswered: dict[str, str] = {}  # requests, by their first word


def is_offered() -> bool:
    return os.geteuid() != 0 and os.access(SOCKET, os.W_OK)


def _ask(request: str) -> tuple[list[str], list[int]]:
    """What the service has to say, and the descriptors that it lends."""
    if not is_offered():
        return [], []
    verb = request.partition(" ")[0]
    try:
        reply, fds = _exchange(request)
    except OSError as error:
        # A lost `lend` is repeated with its write, and a lost `settle` takes no device away.
        if verb in ("load", "refresh"):
            _unanswered[verb] = request
        return [f"wledd-grant.service does not answer ({error}); see its journal"], []
    _unanswered.pop(verb, None)
    return os.fsdecode(reply).splitlines()[1:], fds


def _exchange(request: str) -> tuple[bytes, list[int]]:
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as service:
        service.settimeout(TIMEOUT_S)
        service.connect(SOCKET)
        service.send(os.fsencode(request))
        reply, fds, _, _ = socket.recv_fds(service, LONGEST_MESSAGE, 1)
    if not reply:
        raise ConnectionError("it hung up")
    return reply, fds


def load(config_path: str) -> list[str]:
    """Get what this config names, beside what earlier ones did. Returns warnings for the log."""
    return _ask(f"load {os.path.abspath(config_path)}")[0]


def settle() -> list[str]:
    """The last config is in effect: give back what only earlier ones named."""
    return _ask("settle")[0]


def refresh() -> list[str]:
    """A device has appeared, which may be one of ours."""
    return _ask("refresh")[0]


def is_owed() -> bool:
    """Whether devices may be missing because a request went unanswered."""
    return bool(_unanswered)


def ask_again() -> list[str]:
    """Repeat one such request. Its failure has been reported once already."""
    for verb, request in list(_unanswered.items()):
        warnings, _ = _ask(request)
        return [] if verb in _unanswered else warnings
    return []


def write_attribute(path: str | os.PathLike[str], value: int | str) -> None:
    """Write to a file in sysfs, through a lent descriptor if need be. Raises OSError.

    sysfs has no ACLs, so to own such a file would be to take it from another program.
    """
    path, text = os.fspath(path), f"{value}\n".encode()
    with _lending:
        fd = _lent.pop(path, None)
    if fd is not None:
        try:
            return _write_lent(path, fd, text)
        except OSError as error:
            if error.errno != errno.ENODEV:  # or else the path may lead to a new device
                raise
    try:
        fd = os.open(path, os.O_WRONLY | os.O_TRUNC)
    except OSError as error:
        refused = error.errno in (errno.EACCES, errno.EROFS)
        if not refused or not (fds := _ask(f"lend {path}")[1]):
            raise
        return _write_lent(path, fds[0], text)
    try:
        os.write(fd, text)
    finally:
        os.close(fd)


def _write_lent(path: str, fd: int, text: bytes) -> None:
    """Keeps the descriptor for the next write, unless its device has gone."""
    is_alive = True
    try:
        os.pwrite(fd, text, 0)
    except OSError as error:
        is_alive, error.filename = error.errno != errno.ENODEV, path
        raise
    finally:
        with _lending:
            if not is_alive or _lent.setdefault(path, fd) != fd:
                os.close(fd)
