"""The three desktop routes, driven by clients that are not ours."""

import errno
import time
from pathlib import Path

import easyscale
import pytest
import service
from shell import attempt, eventually, in_seat_session, read_number, run, write_number
from uevents import Uevents

import rig

pytestmark = pytest.mark.usefixtures("board")

BACKLIGHT = Path("/sys/class/backlight/wledd-panel")
LED = Path("/sys/class/leds/wledd-panel")
FOLLOWED = Path("/sys/class/backlight/rig_video")
BLACKLIST = Path("/run/modprobe.d/rig.conf")
ROUTES = {"module": BACKLIGHT, "uleds": LED, "follow": FOLLOWED}
SESSION = ("org.freedesktop.login1", "/org/freedesktop/login1/session/auto")


def start(route, **keys):
    """Start with the panel at 60, and return the device that a desktop would use."""
    if route == "follow":
        rig.control("backlight_plug", 255)
        run("udevadm", "settle")
        keys["desktop_follow"] = FOLLOWED.name
    service.start(panel={"desktop": route, "default_brightness": 60, **keys})
    assert service.get("panel", "Desktop").startswith(route)
    run("udevadm", "settle")
    return ROUTES[route]


@pytest.fixture
def remove_module():
    def remove(name):
        BLACKLIST.parent.mkdir(exist_ok=True)
        with BLACKLIST.open("a") as file:
            print("blacklist", name, file=file)
        run("modprobe", "--remove", name)

    yield remove
    BLACKLIST.unlink()


@pytest.mark.every_kernel
@pytest.mark.parametrize("route", ROUTES)
def test_stock_clients_change_the_register(route):
    device = start(route)
    kind = device.parent.name
    eventually(lambda: read_number(device / "brightness"), 60)
    assert set(rig.values_written(rig.TPS61195, 0)) == {60}

    run("brightnessctl", "--class", kind, "--device", device.name, "set", 101)
    eventually(rig.panel_level, 101)
    run("light", "-s", f"sysfs/{kind}/{device.name}", "-r", "-S", 102)
    eventually(rig.panel_level, 102)
    call = ("org.freedesktop.login1.Session", "SetBrightness", "ssu", kind, device.name, 103)
    run(*in_seat_session("tester", "busctl", "call", *SESSION, *call))
    eventually(rig.panel_level, 103)
    run("sh", "-c", f"echo 104 >{device}/brightness")
    eventually(rig.panel_level, 104)
    assert service.get("panel", "Brightness") == 104


@pytest.mark.parametrize("route", ROUTES)
def test_our_changes_show_in_sysfs_with_no_echo_and_no_event_per_frame(route):
    device = start(route)
    with Uevents(device.name) as events:
        run("wledctl", "set", 200)
        eventually(lambda: read_number(device / "brightness"), 200)
        time.sleep(1)
        # The LED class sends no uevent for a change of brightness.
        assert events.take() == ([] if route == "uleds" else ["change"])

        since = time.monotonic_ns()
        service.call("panel", "FadeTo", "uu", 20, 1000)
        eventually(rig.panel_level, 20)
        time.sleep(1)
        assert len(events.take()) <= 2
    assert read_number(device / "brightness") == 20
    # An echo of the target would have cut the fade short.
    codes = rig.values_written(rig.TPS61195, 0, since)
    assert len(codes) > 10
    assert codes == sorted(set(codes), reverse=True)

    for level in range(100, 140):
        write_number(device / "brightness", level)
    time.sleep(2)
    assert (rig.panel_level(), read_number(device / "brightness")) == (139, 139)


@pytest.mark.parametrize("route", ["module", "follow"])
def test_bl_power_blanks_and_an_over_range_level_is_refused(route):
    device = start(route)
    with pytest.raises(OSError) as refused:
        write_number(device / "brightness", 256)
    assert refused.value.errno == errno.EINVAL

    write_number(device / "bl_power", 4)
    eventually(rig.panel_level, 0)
    assert read_number(device / "brightness") == 60
    if route == "module":
        eventually(lambda: read_number(device / "actual_brightness"), 0)
    service.set_power("panel", 0)
    eventually(lambda: read_number(device / "bl_power"), 0)
    assert rig.panel_level() == 60


@pytest.mark.parametrize("route", ["module", "uleds"])
def test_the_device_survives_a_restart_and_a_crash(route):
    device = start(route)
    with Uevents(device.name) as events:
        service.systemctl("restart")
        write_number(device / "brightness", 70)
        eventually(rig.panel_level, 70)

        pid = service.unit_property("MainPID")
        run("kill", "-KILL", pid)
        write_number(device / "brightness", 80)
        service.await_successor(pid)
        eventually(rig.panel_level, 80)
        assert set(events.take()) <= {"change"}


def test_systemd_backlight_keeps_off_our_device_only():
    saved = Path("/var/lib/systemd/backlight/backlight:wledd-panel")
    saved.parent.mkdir(exist_ok=True)
    saved.write_text("250\n")
    rig.control("backlight_plug", 255)
    start("module")
    time.sleep(2)

    def is_active(device):
        unit = f"systemd-backlight@backlight:{device.name}.service"
        return attempt("systemctl", "is-active", unit).returncode == 0

    eventually(lambda: is_active(FOLLOWED))
    assert not is_active(BACKLIGHT)
    assert set(rig.values_written(rig.TPS61195, 0)) == {60}
    saved.unlink()


def test_a_drm_connector_becomes_the_parent():
    start("module", desktop_connector="card0-Virtual-1")
    assert BACKLIGHT.resolve().parent == Path("/sys/class/drm/card0-Virtual-1").resolve()
    write_number(BACKLIGHT / "brightness", 44)
    eventually(rig.panel_level, 44)


def test_the_bottom_of_gnomes_slider_leaves_a_32_level_chip_lit():
    service.start(lamp={"desktop": "module"})
    device = BACKLIGHT.with_name("wledd-lamp")
    assert read_number(device / "max_brightness") == 124
    for value, step in ((124, 31), (5, 2), (1, 1)):
        write_number(device / "brightness", value)
        eventually(lambda: service.get("lamp", "ActualBrightness"), step)
        assert easyscale.step("LAMP_CTRL") == step
        # A slider that steps by less than a level must not be pulled back.
        time.sleep(0.5)
        assert read_number(device / "brightness") == value


def test_auto_without_the_module_takes_uleds(remove_module):
    remove_module("wledd_backlight")
    service.start(panel={"desktop": "auto"})
    assert service.get("panel", "Desktop").startswith("uleds")
    eventually(lambda: read_number(LED / "brightness"), 128)


def test_auto_with_no_route_says_what_to_install_and_the_light_works(remove_module, journal):
    remove_module("wledd_backlight")
    remove_module("uleds")
    service.start(panel={"desktop": "auto"})
    route = service.get("panel", "Desktop")
    assert route.startswith("none")
    assert "install" in route
    assert route in run("wledctl", "info")
    assert journal.lines_with("install")
    assert rig.panel_level() == 128


def test_the_led_goes_when_auto_moves_from_uleds_to_the_module(remove_module):
    remove_module("wledd_backlight")
    service.start(panel={"desktop": "auto"})
    assert LED.exists()
    run("modprobe", "wledd_backlight")
    service.systemctl("restart")
    eventually(lambda: (BACKLIGHT.exists(), LED.exists()), (True, False))
