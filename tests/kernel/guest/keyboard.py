"""A keyboard made with uinput. The kernel repeats its keys, as it does a real one's."""

import time

from uinput import EV_KEY, InputDevice

KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP = 30, 224, 225


class Keyboard(InputDevice):
    def __init__(self):
        keys = (KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP)
        super().__init__("rig keyboard", 1, keys, repeats=True)

    def press(self, key, seconds=0):
        self.send(key, 1)
        time.sleep(seconds)
        self.send(key, 0)

    def send(self, key, value):
        self.report((EV_KEY, key, value))
