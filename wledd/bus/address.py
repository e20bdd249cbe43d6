"""Where the bus is, for the daemon and for wledctl. wledctl imports this file: keep it light."""

import _socket
import os

DRIVER = "org.freedesktop.DBus"  # the bus itself, as a name and as an interface
DRIVER_PATH = "/org/freedesktop/DBus"
SYSTEM_SOCKETS = [b"/var/run/dbus/system_bus_socket", b"/run/dbus/system_bus_socket"]
MACHINE_ID = "/var/lib/dbus/machine-id"


def _unescape(text: str) -> bytes:
    first, *rest = text.split("%")
    return os.fsencode(first) + b"".join(bytes.fromhex(s[:2]) + os.fsencode(s[2:]) for s in rest)


def _parse(addresses: str) -> list[bytes]:
    names = []
    for address in addresses.split(";"):
        transport, _, options = address.partition(":")
        for key, _, value in (option.partition("=") for option in options.split(",")):
            if transport == "unix" and key in ("path", "abstract"):
                try:
                    names.append(b"\0" * (key == "abstract") + _unescape(value))
                except ValueError:
                    continue
    if not names:
        raise OSError(f"{addresses} names no Unix socket")
    return names


def _launched_for_display() -> list[bytes]:
    """dbus-launch notes the address of an X display's bus in a file."""
    try:
        display = os.environ["DISPLAY"].rpartition(":")[2].partition(".")[0]
        with open(MACHINE_ID) as file:
            path = f"{os.environ['HOME']}/.dbus/session-bus/{file.read().strip()}-{display}"
        with open(path) as file:
            notes = dict(line.strip().partition("=")[::2] for line in file)
        return _parse(notes["DBUS_SESSION_BUS_ADDRESS"].strip("'\""))
    except (LookupError, OSError, ValueError):
        return []


def socket_names(session: bool) -> list[bytes]:
    """In the order in which to try them. Raises OSError."""
    if addresses := os.environ.get(f"DBUS_{'SESSION' if session else 'SYSTEM'}_BUS_ADDRESS"):
        return _parse(addresses)
    if not session:
        return SYSTEM_SOCKETS
    usual = os.fsencode(os.environ.get("XDG_RUNTIME_DIR") or f"/run/user/{os.getuid()}") + b"/bus"
    return [usual] if os.path.exists(usual) else [*_launched_for_display(), usual]


def connect(socket: _socket.socket, session: bool) -> None:
    """Raises OSError."""
    *others, last = socket_names(session)
    if all(socket.connect_ex(name) for name in others):
        socket.connect(last)
