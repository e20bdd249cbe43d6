"""UPower is root without root's powers, so it can write only a file that root owns."""

import panel
import service
from session import wait_until
from shell import run

KEYBOARD_LIGHT = (
    "org.freedesktop.UPower",
    "/org/freedesktop/UPower/KbdBacklight",
    "org.freedesktop.UPower.KbdBacklight",
)


def test_upower_drives_a_light_named_kbd_backlight(monkeypatch):
    monkeypatch.setitem(service.LIGHTS, "kbd_backlight", service.LIGHTS["panel"])
    service.configure(kbd_backlight=panel.KEYS | dict(desktop="uleds"))
    service.systemctl("restart")
    run("udevadm", "settle")
    run("systemctl", "restart", "upower.service")
    wait_until(lambda: run("busctl", "call", *KEYBOARD_LIGHT, "GetMaxBrightness") == "i 255")
    run("busctl", "call", *KEYBOARD_LIGHT, "SetBrightness", "i", 77)
    wait_until(lambda: panel.level() == 77)
    run("wledctl", "set", 33)
    wait_until(lambda: run("busctl", "call", *KEYBOARD_LIGHT, "GetBrightness") == "i 33")
