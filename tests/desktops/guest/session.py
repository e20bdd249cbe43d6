"""A graphical login of the user `tester`, started as a display manager would start it."""

import json
import shutil
import time
from pathlib import Path

from shell import attempt, eventually, run

HOME = Path("/home/tester")
UNIT = "desktop.service"
# Under emulation, on a busy machine, a desktop takes minutes to start and seconds to answer.
START_S = 900
PATIENCE_S = 90
ENVIRONMENT = {
    "HOME": HOME,
    "USER": "tester",
    "LANG": "C.UTF-8",
    "XDG_RUNTIME_DIR": "/run/user/1000",
    "DBUS_SESSION_BUS_ADDRESS": "unix:path=/run/user/1000/bus",
}


def log_in(kind, *command, **environment):
    """With a fresh home folder, so that no desktop remembers a level."""
    shutil.rmtree(HOME)
    run("cp", "-R", Path(__file__).with_name("home"), HOME)
    run("chown", "-R", "tester:", HOME)
    environment |= dict(XDG_SEAT="seat0", XDG_VTNR=1, XDG_SESSION_TYPE=kind, LANG="C.UTF-8")
    properties = dict(
        User="tester",
        PAMName="login",
        TTYPath="/dev/tty1",
        StandardInput="tty",
        StandardOutput="journal",
        WorkingDirectory=HOME,
    )
    run(
        *("systemd-run", "--quiet", "--collect", f"--unit={UNIT}"),
        *(f"--property={name}={value}" for name, value in properties.items()),
        *(f"--setenv={name}={value}" for name, value in environment.items()),
        *command,
    )


def log_out():
    attempt("loginctl", "kill-user", "--signal=KILL", "tester")
    attempt("loginctl", "terminate-user", "tester")
    attempt("systemctl", "stop", UNIT)
    eventually(lambda: "tester" in run("loginctl", "list-users"), False, PATIENCE_S)
    run("systemctl", "reset-failed")


def as_user(*command, **environment):
    settings = (f"{name}={value}" for name, value in (ENVIRONMENT | environment).items())
    return run("env", *settings, *command, user="tester")


def bus(*arguments):
    """A call on the session bus. It starts no service, so it cannot hide one that died."""
    options = "--auto-start=no", "--json=short", f"--timeout={PATIENCE_S}"
    reply = as_user("busctl", "--user", *options, *arguments)
    return json.loads(reply)["data"] if reply else None


def wait_until(observe, seconds=PATIENCE_S):
    """Until `observe` neither fails nor gives something false. Returns what it gave."""
    began = time.monotonic()
    while True:
        try:
            seen = observe()
            assert seen, f"still {seen!r}"
            return seen
        except AssertionError:
            if (waited_s := time.monotonic() - began) > seconds:
                raise
        time.sleep(min(0.5 + waited_s / 10, 8))
