"""Real desktops against the installed service, judged by the chip's registers."""

import json
import re
import time
from typing import ClassVar

import panel
import pytest
import screen
from keyboard import KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP
from session import wait_until
from shell import attempt, run

import desktops

SCREENSHOT_PORT = "/dev/ttyS3"
# How long to wait for something that must not happen.
QUIET_S = 15


def set_percent(desktop, percent):
    """Returns the level at which the chip comes to rest."""
    desktop.set_percent(percent)
    wait_until(lambda: abs(panel.level() / 2.55 - percent) < 8)
    return panel.resting_level()


def press_until(keyboard, key, condition):
    """A desktop takes the keys some time after it has started."""

    def try_once():
        keyboard.press(key)
        time.sleep(3)
        return condition()

    wait_until(try_once, 300)


class Login:
    LEVEL_AT_LOGIN = 100
    keys: ClassVar = {}

    def test_the_light_goes_off_with_the_screen_and_returns(self, desktop):
        level = panel.resting_level(QUIET_S)
        assert level > 0
        desktop.set_screen(on=False)
        wait_until(lambda: not screen.is_on() and panel.level() == 0)
        desktop.set_screen(on=True)
        wait_until(lambda: screen.is_on() and panel.level() == level)

    def test_a_key_press_changes_the_register(self, desktop, keyboard):
        start = panel.resting_level()
        press_until(keyboard, KEY_BRIGHTNESSDOWN, lambda: panel.level() < start)
        lower = panel.resting_level()
        press_until(keyboard, KEY_BRIGHTNESSUP, lambda: panel.level() > lower)


class Driving(Login):
    def test_its_own_control_changes_the_register(self, desktop):
        assert set_percent(desktop, 80) > set_percent(desktop, 30)

    def test_its_lowest_setting_is_lit(self, desktop, keyboard):
        desktop.set_percent(0)
        wait_until(lambda: panel.level() <= 25)  # where Xfce's slider ends
        assert panel.resting_level() > 0
        for _ in range(3):
            keyboard.press(KEY_BRIGHTNESSDOWN)
            assert panel.resting_level() > 0
        assert panel.level() <= 3

    def test_wledctl_set_shows(self, desktop):
        shown = self.return_by_wledctl(desktop)
        wait_until(lambda: desktop.shown() == shown)

    def return_by_wledctl(self, desktop):
        """Go back to a level that the desktop had set. Returns what it showed for that level."""
        level = set_percent(desktop, 70)
        shown = desktop.shown()
        set_percent(desktop, 40)
        assert desktop.shown() != shown
        run("wledctl", "set", level)
        assert panel.resting_level() == level
        return shown


class Choosing(Driving):
    """These come last, as they leave a second light behind."""

    name_in_doctor: str

    @pytest.mark.parametrize("with_connector", [False, True], ids=["plain", "with_connector"])
    def test_of_two_lights_it_drives_what_the_doctor_says(self, desktop, with_connector):
        panel.configure(lamp=True, desktop_connector=desktop.connector if with_connector else None)
        run("wledctl", "-d", "*", "set", 50)
        checks = json.loads(attempt("wledctl", "--json", "doctor").stdout)["checks"]
        (detail,) = (each["detail"] for each in checks if each["check"] == "panel: sliders")
        foretold = re.search(rf"{self.name_in_doctor}[^;]* will drive ([^;]*)", detail)[1]
        if with_connector and self.name_in_doctor != "Xfce":
            assert foretold == "wledd-panel"

        def driven():
            desktop.set_percent(90)
            time.sleep(3)
            lights = {"wledd-lamp": panel.LAMP, "wledd-panel": panel.PANEL}
            return " and ".join(name for name in lights if panel.level(lights[name]) > 200)

        desktop.look_again()
        wait_until(driven, 300)
        assert driven() == foretold


class TestSway(Driving):
    kind = desktops.Sway


class WithPicture(Driving):
    def test_wledctl_set_shows(self, desktop):
        """And the manual gets its picture."""
        super().test_wledctl_set_shows(desktop)
        run("stty", "--file", SCREENSHOT_PORT, "raw")
        with desktop.menu(), open(SCREENSHOT_PORT, "wb") as port:
            port.write(screen.png(screen.rows(0, 0, 241, 167)))


class TestXfce(Choosing, WithPicture):
    kind, name_in_doctor = desktops.Xfce, "Xfce"


class TestGnome(Choosing):
    kind, name_in_doctor = desktops.Gnome, "GNOME"


class TestPhosh(Driving):
    kind = desktops.Phosh


class TestPlasmaX11(Choosing):
    kind, name_in_doctor = desktops.PlasmaX11, "Plasma"


class TestPlasmaWayland(Driving):
    kind = desktops.PlasmaWayland

    def test_wledctl_set_shows(self, desktop):
        """Here it does not: KWin goes by the level that it last set."""
        shown = self.return_by_wledctl(desktop)
        time.sleep(QUIET_S)
        assert desktop.shown() != shown


class TestPlasmaWaylandOnHdmi(Login):
    kind = desktops.PlasmaWaylandOnHdmi
    keys: ClassVar = {"keys": True}

    def test_its_own_control_does_not_reach_the_light(self, desktop):
        level = panel.resting_level()
        desktop.set_percent(80)
        wait_until(lambda: desktop.shown() == "80%")
        time.sleep(QUIET_S)
        assert panel.level() == level
