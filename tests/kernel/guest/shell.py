"""Running the system's own commands, and waiting for their effects."""

import subprocess
import time
from pathlib import Path


def attempt(*command, user=None, **options):
    """Run a command, as root or in no session at all as `user`, and return how it ended."""
    if user:
        command = ("setpriv", f"--reuid={user}", f"--regid={user}", "--init-groups", *command)
    words = [str(word) for word in command]
    return subprocess.run(words, capture_output=True, text=True, timeout=120, **options)


def run(*command, **options):
    """Run a command that must succeed, and return its output."""
    result = attempt(*command, **options)
    assert result.returncode == 0, f"{command}: {result.stdout}{result.stderr}"
    return result.stdout.strip()


def in_seat_session(user, *command):
    """The command line that runs a command in an active local session of `user`."""
    return (
        *("systemd-run", "--quiet", "--wait", "--pipe", "--collect"),
        *("-p", f"User={user}", "-p", "PAMName=login", "-p", "TTYPath=/dev/tty1"),
        *("-E", "XDG_SEAT=seat0", "-E", "XDG_VTNR=1", "-E", "XDG_SESSION_TYPE=tty"),
        *command,
    )


def eventually(observe, expected=True, seconds=5):
    """Wait until `observe()` gives `expected`."""
    deadline = time.monotonic() + seconds
    while (seen := observe()) != expected:
        assert time.monotonic() < deadline, f"after {seconds} s: {seen!r}, not {expected!r}"
        # Looking costs emulation time and sleeping does not, so a long wait looks less often.
        time.sleep(max(0.1, seconds / 25))


def read_number(path):
    return int(Path(path).read_text())


def write_number(path, value):
    with open(path, "wb", buffering=0) as file:
        file.write(b"%d" % value)


def kernel_log():
    return run("dmesg", "--level=emerg,alert,crit,err,warn")
