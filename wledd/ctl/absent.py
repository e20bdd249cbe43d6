"""When the daemon is not on the bus: wait for it, or say where it is."""

import os
import time
from pathlib import Path

from wledd.bus.address import DRIVER, DRIVER_PATH
from wledd.ctl.client import Client
from wledd.ctl.connection import TIMEOUT_S
from wledd.ctl.errors import Failure
from wledd.names import BUS_NAME

LOOK_EVERY_S = 0.05
LAUNCH_S = 1.0  # for a shell to get from `wledd &` to running it


def _is_there(client: Client) -> bool:
    return bool(client.ask_bus("NameHasOwner", BUS_NAME)[0])


def _answers(session: bool, if_started: bool = False) -> bool:
    """`if_started` counts a daemon that the bus would start for our call."""
    try:
        client = Client(session)
        (startable,) = client.call(DRIVER_PATH, DRIVER, "ListActivatableNames", name=DRIVER)
        return (if_started and BUS_NAME in startable) or _is_there(client)
    except Failure:
        return False


def _is_launched() -> bool:
    """Whether this user is running `wledd --session` or `python -m wledd --session`."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            words = (process / "cmdline").read_bytes().split(b"\0")
            named = b"wledd" in map(os.path.basename, words[:3])
            if named and b"--session" in words and process.stat().st_uid == os.geteuid():
                return True
        except OSError:
            continue
    return False


def just_starting(client: Client) -> bool:
    """Wait for a daemon that is on its way to the session bus. False if there is none."""
    start_s = time.monotonic()
    while not _is_there(client):
        waited_s = time.monotonic() - start_s
        if waited_s > TIMEOUT_S or (waited_s > LAUNCH_S and not _is_launched()):
            return False
        time.sleep(LOOK_EVERY_S)
    return True


def wait_for_daemon(session: bool, seconds: int) -> None:
    """Until it answers, or for that long. The bus itself may be yet to start."""
    end_s = time.monotonic() + seconds
    while not _answers(session, if_started=True) and time.monotonic() < end_s:
        time.sleep(LOOK_EVERY_S)


def hint(session: bool) -> str:
    """What to do if the daemon is on the other bus; otherwise nothing."""
    if not _answers(not session):
        return ""
    if session:
        return "wledd is on the system bus, so leave out --session"
    return "wledd is on the session bus, so add --session"
