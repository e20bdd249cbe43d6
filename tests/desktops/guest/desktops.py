"""How each desktop is started, asked and told, by its own means alone."""

import time
import zlib
from contextlib import contextmanager

import panel
import screen
from session import as_user, bus, log_in, wait_until
from shell import attempt, run

PLASMA = dict(XDG_CURRENT_DESKTOP="KDE", QT_QUICK_BACKEND="software")


class Desktop:
    connector = "DSI-1"

    def __init__(self, pointer):
        self.pointer = pointer

    def start(self):
        raise NotImplementedError

    def shown(self):
        """Something that stands for the level that the desktop shows. Fails while it has none."""
        raise NotImplementedError

    def set_percent(self, percent):
        raise NotImplementedError

    def set_screen(self, on):
        raise NotImplementedError

    def look_again(self):
        """Make it choose among the devices as it does at login."""


def _restart(program):
    """Kill a part of the session, which systemd then starts anew."""
    old = run("pidof", program)
    run("kill", "-KILL", old)
    wait_until(lambda: run("pidof", program) != old)


class Gnome(Desktop):
    POWER = ("org.gnome.SettingsDaemon.Power", "/org/gnome/SettingsDaemon/Power")
    BRIGHTNESS = (*POWER, "org.gnome.SettingsDaemon.Power.Screen", "Brightness")
    DISPLAY = "org.gnome.Mutter.DisplayConfig"

    def start(self):
        log_in("wayland", "gnome-session", "--session=gnome", XDG_CURRENT_DESKTOP="GNOME")

    def shown(self):
        percent = bus("get-property", *self.BRIGHTNESS)
        assert percent >= 0, "no backlight"
        return f"{percent}%"

    def set_percent(self, percent):
        bus("set-property", *self.BRIGHTNESS, "i", percent)

    def set_screen(self, on):
        display = self.DISPLAY, "/org/gnome/Mutter/DisplayConfig", self.DISPLAY
        bus("set-property", *display, "PowerSaveMode", "i", 0 if on else 3)

    def look_again(self):
        _restart("gsd-power")


class Phosh(Gnome):
    def start(self):
        log_in("wayland", "phosh-session", XDG_CURRENT_DESKTOP="Phosh:GNOME", WLR_RENDERER="pixman")


class X11(Desktop):
    connector = "HDMI-A-1"

    def log_in(self, *command, **environment):
        log_in("x11", "xinit", *command, "--", ":0", "vt1", "-keeptty", **environment)

    def set_screen(self, on):
        as_user("xset", "dpms", "force", "on" if on else "off", DISPLAY=":0")


class PowerDevil(Desktop):
    CONTROL = (
        "org.kde.Solid.PowerManagement",
        "/org/kde/Solid/PowerManagement/Actions/BrightnessControl",
        "org.kde.Solid.PowerManagement.Actions.BrightnessControl",
    )

    def _ask(self, method):
        return bus("call", *self.CONTROL, method)[0]

    def shown(self):
        most = self._ask("brightnessMax")
        assert most > 0, "no backlight"
        return f"{self._ask('brightness') / most:.0%}"

    def set_percent(self, percent):
        value = self._ask("brightnessMax") * percent // 100
        bus("call", *self.CONTROL, "setBrightnessSilent", "i", value)

    def look_again(self):
        attempt("pkill", "-KILL", "--exact", "backlighthelper")
        as_user("systemctl", "--user", "restart", "plasma-powerdevil.service")


class PlasmaWayland(PowerDevil):
    def start(self):
        log_in("wayland", "startplasma-wayland", KWIN_COMPOSE="Q", **PLASMA)

    def set_screen(self, on):
        state = "on" if on else "off"
        as_user(
            "kscreen-doctor",
            "--dpms",
            state,
            WAYLAND_DISPLAY="wayland-0",
            QT_QPA_PLATFORM="wayland",
        )


class PlasmaWaylandOnHdmi(PlasmaWayland):
    connector = "HDMI-A-1"


class PlasmaX11(X11, PowerDevil):
    def start(self):
        self.log_in("/usr/bin/startplasma-x11", KWIN_COMPOSE="N", **PLASMA)


class Xfce(X11):
    """Its power manager has no call for the level, so this uses the slider in its panel."""

    SLIDER_LEFT, SLIDER_WIDTH, SLIDER_Y = 43, 180, 83

    def start(self):
        self.log_in("/bin/sh", ".xinitrc", XDG_CURRENT_DESKTOP="XFCE")

    def _is_menu_open(self):
        return screen.rows(10, 150, 1, 1) == [b"\xff\xff\xff"]

    @contextmanager
    def menu(self):
        assert screen.rows(2, 2, 1, 1) != [bytes(3)], "no panel"
        if not self._is_menu_open():
            self.pointer.click(20, 20)
        wait_until(self._is_menu_open, 20)
        yield
        self.pointer.click(600, 500)
        wait_until(lambda: not self._is_menu_open())

    def shown(self):
        with self.menu():
            (slider,) = screen.rows(self.SLIDER_LEFT, self.SLIDER_Y, self.SLIDER_WIDTH, 1)
        filled = sum(blue > red + 60 for red, blue in zip(slider[::3], slider[2::3], strict=True))
        assert filled, "no slider"
        return f"{filled} pixels"

    def set_percent(self, percent):
        with self.menu():
            self.pointer.click(self.SLIDER_LEFT + self.SLIDER_WIDTH * percent // 100, self.SLIDER_Y)
            time.sleep(3)  # it writes a moment after the click


class Sway(Desktop):
    """Waybar has no call for the level: it is scrolled on, and read from the picture."""

    connector = "HDMI-A-1"
    LABEL_COLOUR = b"\x90\xb1\xb1"

    def start(self):
        log_in("wayland", "sway", WLR_RENDERER="pixman", XDG_CURRENT_DESKTOP="sway")

    def shown(self):
        label = b"".join(screen.rows(0, 0, 100, 30))
        assert label.startswith(self.LABEL_COLOUR), "no label"
        return f"label {zlib.crc32(label):08x}"

    def set_percent(self, percent):
        self.pointer.move(40, 36)
        while notches := round((percent - panel.level() / 2.55) / 10):
            before = self.shown()
            self.pointer.scroll(1 if notches > 0 else -1)
            wait_until(lambda before=before: self.shown() != before)

    def set_screen(self, on):
        as_user("wlopm", "--on" if on else "--off", "*", WAYLAND_DISPLAY="wayland-1")
