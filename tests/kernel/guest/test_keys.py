"""Brightness keys with no desktop."""

import shutil
import time

import pytest
import service
from keyboard import KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP, Keyboard
from shell import eventually, run

import rig

pytestmark = pytest.mark.usefixtures("board")

PANEL = {"keys": True, "key_step": "20%", "default_brightness": 51}


def grant_keyboards():
    service.DROP_INS.mkdir()
    shutil.copy("/usr/local/share/wledd/keys.conf", service.DROP_INS)
    run("systemctl", "daemon-reload")


def test_keys_step_and_repeat_and_never_switch_the_light_off():
    grant_keyboards()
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
    grant_keyboards()
    service.start(panel=PANEL)
    for level in (102, 153):
        with Keyboard() as keyboard:
            run("udevadm", "settle")
            time.sleep(1)
            keyboard.press(KEY_BRIGHTNESSUP)
            eventually(rig.panel_level, level)


def test_without_the_drop_in_keyboards_are_out_of_reach_and_the_log_says_so(journal):
    with Keyboard() as keyboard:
        run("udevadm", "settle")
        service.start(panel=PANEL)
        keyboard.press(KEY_BRIGHTNESSUP)
        time.sleep(1)
    assert rig.panel_level() == 51
    assert journal.lines_with("Permission denied", "wledd-setup")
