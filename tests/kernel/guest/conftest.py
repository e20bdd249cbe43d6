"""The order of the tests, a clean board for each, and the way out of the guest for results."""

import os
import re
import shutil
from pathlib import Path

import pytest
import service
from shell import kernel_log, run, write_number

import rig

RESULT_PORT = os.environ.get("RESULT_PORT", "/dev/ttyS2")
KERNEL_TROUBLE = re.compile(r"WARNING:|BUG:|Oops|Call Trace")

outcomes = {}


def suits_this_kernel(item):
    marks = item.iter_markers("not_on_linux")
    return not any(os.uname().release.startswith(mark.args[0]) for mark in marks)


def suits_this_installation(item):
    return "from_source" not in item.keywords or not Path("/usr/bin/wledd").exists()


def pytest_addoption(parser):
    parser.addoption("--half", choices=("a", "b"), help="run one of two parts of the suite")


def half(index, item):
    """Part b is two fifths, since its core runs the other kernel next.

    The tests that depend on their place stay together, in part a.
    """
    return "a" if {"first", "last"} & set(item.keywords) or index % 5 not in (0, 2) else "b"


def pytest_collection_modifyitems(config, items):
    items[:] = filter(suits_this_installation, filter(suits_this_kernel, items))
    if wanted := config.getoption("half"):
        items[:] = [item for index, item in enumerate(items) if half(index, item) == wanted]
    items.sort(key=lambda item: ("last" in item.keywords) - ("first" in item.keywords))


def pytest_runtest_logreport(report):
    # Nothing is optional in the guest, so a skip counts as a failure.
    if not report.passed:
        outcomes[report.nodeid] = "failed"
    elif report.when == "call":
        outcomes[report.nodeid] = "passed"


def pytest_runtest_logfinish(nodeid):
    with open(RESULT_PORT, "w") as port:
        print(outcomes.get(nodeid, "failed"), nodeid, file=port)


@pytest.fixture(autouse=True)
def quiet_kernel():
    yield
    log = kernel_log()
    run("dmesg", "--clear")
    assert not KERNEL_TROUBLE.search(log), log


@pytest.fixture(scope="session")
def no_daemon():
    service.release_everything()


@pytest.fixture
def journal():
    """The daemon's log, which pytest shows if the test fails."""
    journal = service.Journal()
    yield journal
    text = journal.text()
    print(text)
    assert "Traceback" not in text


@pytest.fixture
def board(no_daemon, journal):
    """A board that has just been powered on, with no daemon and no saved levels."""
    power_cycle()
    yield
    service.release_everything()
    if service.DROP_INS.exists():
        shutil.rmtree(service.DROP_INS)
        run("systemctl", "daemon-reload")


def power_cycle():
    shutil.rmtree("/var/lib/wledd", ignore_errors=True)
    for channel in Path("/sys/class/pwm").glob("*/pwm[0-9]"):
        for attribute in ("duty_cycle", "enable"):
            if (channel / attribute).read_text() != "0\n":
                write_number(channel / attribute, 0)
        write_number(channel.parent / "unexport", int(channel.name[-1]))
    if not any(Path("/sys/class/pwm").iterdir()):
        rig.control("pwm_plug", 1)
    rig.control("gpio_plug", 1)
    rig.control("gpio_ack", 1)
    for name in ("gpio_fault", "i2c_plug", "i2c_refusals", "backlight_plug"):
        rig.control(name, 0)
    for address in rig.RESET_VALUES:
        rig.reset_chip(address)
    run("udevadm", "settle")
    rig.forget_events()
