"""Brightness keys with no desktop."""

import time
from pathlib import Path

import pytest
import service
from keyboard import KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP, Keyboard
from shell import attempt, eventually, run
from touchscreen import Touchscreen

import rig

pytestmark = pytest.mark.usefixtures("board")

PANEL = {"keys": True, "key_step": "20%", "default_brightness": 51}


def test_keys_step_and_repeat_and_never_switch_the_light_off():
    with Keyboard() as keyboard:
        run("udevadm", "settle")
        service.start(panel=PANEL)
        keyboard.press(KEY_A)
        keyboard.press(KEY_BRIGHTNESSUP)
        eventually(rig.panel_level, 102)

        keyboard.press(KEY_BRIGHTNESSUP, seconds=2)
        eventually(rig.panel_level, 255)
        keyboard.press(KEY_BRIGHTNESSDOWN)
        eventually(rig.panel_level, 204)
        keyboard.press(KEY_BRIGHTNESSDOWN, seconds=2)
        eventually(rig.panel_level, 1)


def test_a_keyboard_may_come_and_go():
    service.start(panel=PANEL)
    for level in (102, 153):
        with Keyboard() as keyboard:
            run("udevadm", "settle")
            time.sleep(1)
            keyboard.press(KEY_BRIGHTNESSUP)
            eventually(rig.panel_level, level)


def test_input_devices_are_out_of_reach_unless_they_have_the_keys_and_the_config_asks(journal):
    def readable():
        return {
            (device / "device/name").read_text().strip()
            for device in Path("/sys/class/input").glob("event*")
            if attempt("test", "-r", f"/dev/input/{device.name}", user="wledd").returncode == 0
        }

    with Keyboard(), Touchscreen():
        run("udevadm", "settle")
        service.start(panel=PANEL)
        assert "rig keyboard" in readable()
        assert not [name for name in readable() if "touch" in name.lower() or "Button" in name]
        service.configure(panel={})
        service.systemctl("reload")
        eventually(readable, set())
    assert not journal.lines_with("Permission denied")
