"""One login for each class of tests. Results leave the guest as the kernel tests' do."""

import panel
import pytest
import screen
import service
import session
from kernel_suite import pytest_runtest_logfinish, pytest_runtest_logreport  # noqa: F401
from keyboard import Keyboard
from pointer import Pointer
from shell import run


@pytest.fixture(scope="session", autouse=True)
def board():
    service.release_everything()
    run("modprobe", "--all", "uinput", "evdev")
    panel.plug()


@pytest.fixture(scope="session")
def keyboard(board):
    with Keyboard() as keyboard:
        yield keyboard


@pytest.fixture(scope="session")
def pointer(board):
    with Pointer() as pointer:
        yield pointer


@pytest.fixture(scope="class")
def desktop(request, keyboard, pointer):
    desktop = request.cls.kind(pointer)
    screen.plug(desktop.connector)
    panel.configure(desktop_connector=desktop.connector, **request.cls.keys)
    run("wledctl", "set", request.cls.LEVEL_AT_LOGIN)
    desktop.start()
    try:
        session.wait_until(desktop.shown, session.START_S)
        yield desktop
    finally:
        print(run("journalctl", "--boot", "--output=cat", "--lines=60"))
        session.log_out()
