"""The kernel module by itself, with the test in the daemon's place."""

import errno
import fcntl
import os
import select
import signal
import struct
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

import pytest
import service
from shell import attempt, eventually, read_number, run, write_number
from uevents import Uevents

pytestmark = [pytest.mark.every_kernel, pytest.mark.usefixtures("no_daemon")]

NODE = "/dev/wledd-backlight"
CREATE = 0x409057B0
REPORT = 0x401057B1
BRIGHTNESS, POWER = 1, 2
NOTIFY = 1
DEVICE = Path("/sys/class/backlight/wledd-test")
CONNECTOR = b"card0-Virtual-1"


def create(file, version=1, maximum=200, level=50, scale=1, name=b"wledd-test", connector=b""):
    setup = struct.pack("4I64s64s", version, maximum, level, scale, name, connector)
    fcntl.ioctl(file, CREATE, setup)


def report(file, level, actual, power=0, flags=0):
    fcntl.ioctl(file, REPORT, struct.pack("4I", level, actual, power, flags))


def request(file):
    """The unread request as (changed, brightness, power), or None."""
    try:
        return struct.unpack("3I", os.read(file.fileno(), 12))
    except BlockingIOError:
        return None


def shown():
    names = ("brightness", "actual_brightness", "bl_power")
    return tuple(read_number(DEVICE / name) for name in names)


def error_of(action, *arguments, **options):
    with pytest.raises(OSError) as caught:
        action(*arguments, **options)
    return errno.errorcode[caught.value.errno]


@pytest.fixture
def open_node():
    files = []

    def open_one():
        files.append(os.fdopen(os.open(NODE, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0))
        return files[-1]

    if not os.path.exists(NODE):
        run("modprobe", "wledd_backlight")
    yield open_one
    for file in files:
        file.close()


@pytest.fixture
def light(open_node):
    file = open_node()
    create(file)
    return file


def test_the_module_came_from_dkms():
    assert "/updates/dkms/" in run("modinfo", "--filename", "wledd_backlight")


@pytest.mark.parametrize(("scale", "word"), [(1, "linear"), (2, "non-linear")])
def test_a_device_lasts_until_the_last_close(open_node, scale, word):
    file = open_node()
    create(file, scale=scale)
    assert shown() == (50, 50, 0)
    assert read_number(DEVICE / "max_brightness") == 200
    assert (DEVICE / "type").read_text() == "raw\n"
    assert (DEVICE / "scale").read_text() == f"{word}\n"
    assert request(file) is None

    copy = os.dup(file.fileno())
    file.close()
    assert DEVICE.exists()
    os.close(copy)
    assert not DEVICE.exists()


def test_only_the_newest_request_is_read(light):
    for level in (10, 20, 30):
        write_number(DEVICE / "brightness", level)
    assert select.select([light], [], [], 0)[0]
    assert request(light) == (BRIGHTNESS, 30, 0)
    assert not select.select([light], [], [], 0)[0]

    write_number(DEVICE / "bl_power", 1)
    assert request(light) == (POWER, 30, 4)
    write_number(DEVICE / "brightness", 30)
    write_number(DEVICE / "bl_power", 0)
    assert request(light) == (BRIGHTNESS | POWER, 30, 0)


def test_a_blocking_read_waits_for_a_request(light):
    os.set_blocking(light.fileno(), True)
    threading.Timer(0.2, write_number, (DEVICE / "brightness", 7)).start()
    assert request(light) == (BRIGHTNESS, 7, 0)


def test_a_level_over_the_maximum_is_no_request(light):
    assert error_of(write_number, DEVICE / "brightness", 201) == "EINVAL"
    assert request(light) is None


def test_blanking_the_framebuffer_is_no_request(light):
    for state in (0, 4, 0):
        write_number("/sys/class/graphics/fb0/blank", state)
    assert request(light) is None


def test_a_report_is_shown_and_announced_only_when_asked(light):
    with Uevents(DEVICE.name) as events, open(DEVICE / "actual_brightness") as actual:
        actual.read()
        poller = select.poll()
        poller.register(actual, select.POLLPRI)

        report(light, 120, 60)
        assert shown() == (120, 60, 0)
        assert (events.take(), poller.poll(100)) == ([], [])

        report(light, 120, 0, power=4, flags=NOTIFY)
        assert shown() == (120, 0, 4)
        assert events.take() == ["change"]
        assert poller.poll(1000)
    assert request(light) is None


def test_a_report_leaves_an_unread_request_alone(light):
    write_number(DEVICE / "brightness", 9)
    report(light, 100, 100, power=4)
    assert shown() == (9, 100, 4)
    assert request(light) == (BRIGHTNESS, 9, 4)

    write_number(DEVICE / "bl_power", 0)
    report(light, 100, 0, power=4)
    assert shown() == (100, 0, 0)
    assert request(light) == (POWER, 100, 0)


@pytest.mark.parametrize(
    "field",
    [
        {"version": 2},
        {"maximum": 0, "level": 0},
        {"maximum": 2**31},
        {"level": 201},
        {"scale": 0},
        {"scale": 3},
        {"name": b""},
        {"name": b"wledd-"},
        {"name": b"acpi_video0"},
        {"name": b"wledd-a/b"},
        {"name": b"wledd-a\n"},
        {"name": b"wledd-".ljust(64, b"x")},
        {"connector": b"../card0"},
        {"connector": b"x" * 64},
    ],
    ids=lambda field: str(field)[:32],
)
def test_a_bad_setup_is_refused_and_can_be_corrected(open_node, field):
    file = open_node()
    assert error_of(create, file, **field) == "EINVAL"
    assert not list(DEVICE.parent.glob("wledd-*"))
    create(file)
    assert DEVICE.exists()


@pytest.mark.parametrize("values", [(201, 0, 0, 0), (0, 201, 0, 0), (0, 0, 1, 0), (0, 0, 0, 2)])
def test_a_bad_report_changes_nothing(light, values):
    assert error_of(report, light, *values) == "EINVAL"
    assert shown() == (50, 50, 0)


def test_calls_out_of_turn_are_refused(light, open_node):
    other = open_node()
    assert error_of(report, other, 0, 0) == "ENODEV"
    assert error_of(request, other) == "ENODEV"
    assert error_of(create, other) == "EEXIST"
    assert error_of(create, light, name=b"wledd-second") == "EBUSY"
    assert error_of(os.read, light.fileno(), 11) == "EINVAL"
    assert error_of(fcntl.ioctl, light, REPORT + 1, bytes(16)) == "ENOTTY"
    assert error_of(fcntl.ioctl, other, CREATE, 0) == "EFAULT"


def test_the_number_of_devices_is_bounded(open_node):
    for number in range(128):
        create(open_node(), name=b"wledd-%d" % number)
    assert error_of(create, open_node()) == "ENOSPC"


def test_only_root_and_wledd_may_open_the_node(board):
    service.start(panel={"desktop": "module"})
    assert attempt("test", "-w", NODE, user="wledd").returncode == 0
    assert attempt("test", "-r", NODE, "-o", "-w", NODE, user="viewer").returncode == 1


def test_a_killed_owner_takes_its_device_along(light):
    os.set_blocking(light.fileno(), True)
    owner = subprocess.Popen(["cat"], stdin=light, stdout=subprocess.DEVNULL)
    light.close()
    stale = os.open(DEVICE / "brightness", os.O_WRONLY)
    eventually(lambda: "(cat) S " in Path(f"/proc/{owner.pid}/stat").read_text())  # in its read

    owner.send_signal(signal.SIGKILL)
    owner.wait()
    assert not DEVICE.exists()
    assert error_of(os.write, stale, b"5") == "ENODEV"
    os.close(stale)


def test_closing_is_safe_while_sysfs_is_written(open_node):
    done = threading.Event()
    writes = []

    def write_until_done():
        while not done.is_set():
            with suppress(OSError):
                write_number(DEVICE / "brightness", 5)
                writes.append(True)

    writer = threading.Thread(target=write_until_done)
    writer.start()
    try:
        for _ in range(10):
            with open_node() as file:
                create(file)
                assert select.select([file], [], [], 5)[0]
    finally:
        done.set()
        writer.join()
    assert writes
    assert not DEVICE.exists()


def test_unloading_is_refused_only_while_in_use(light):
    assert "in use" in attempt("rmmod", "wledd_backlight").stderr
    write_number(DEVICE / "brightness", 3)
    assert request(light) == (BRIGHTNESS, 3, 0)

    light.close()
    run("rmmod", "wledd_backlight")
    assert not os.path.exists(NODE)


@pytest.mark.parametrize("connector", [b"card0-DSI-9", b"card0", b"vda"])
def test_a_parent_must_be_a_connector(open_node, connector):
    assert error_of(create, open_node(), connector=connector) == "ENODEV"


def test_a_device_leaves_and_returns_with_its_connector(open_node):
    file = open_node()
    create(file, connector=CONNECTOR)
    assert DEVICE.resolve().parent.name == CONNECTOR.decode()

    card = Path("/sys/class/drm/card0/device").resolve()
    driver = (card / "driver").resolve()
    (driver / "unbind").write_text(card.name)
    try:
        assert not os.path.lexists(DEVICE)
        report(file, 80, 70, flags=NOTIFY)
        with open_node() as other:
            assert error_of(create, other) == "EEXIST"
    finally:
        (driver / "bind").write_text(card.name)

    assert DEVICE.resolve().parent.name == CONNECTOR.decode()
    assert shown() == (80, 70, 0)
    write_number(DEVICE / "brightness", 4)
    assert request(file) == (BRIGHTNESS, 4, 0)

    file.close()
    run("rmmod", "wledd_backlight")
