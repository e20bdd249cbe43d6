"""A pointer made with uinput, which goes straight to a place on the screen."""

import time

from screen import HEIGHT, WIDTH
from uinput import EV_ABS, EV_KEY, EV_REL, InputDevice

ABS_X, ABS_Y, REL_WHEEL, BTN_LEFT = 0x00, 0x01, 0x08, 0x110


class Pointer(InputDevice):
    def __init__(self):
        axes = {ABS_X: (WIDTH - 1, 0), ABS_Y: (HEIGHT - 1, 0)}
        super().__init__("rig pointer", 2, [BTN_LEFT], axes, wheels=[REL_WHEEL])

    def move(self, x, y):
        # The kernel drops a move to where the pointer already is.
        self._send((EV_ABS, ABS_X, x + 1), (EV_ABS, ABS_Y, y))
        self._send((EV_ABS, ABS_X, x))

    def click(self, x, y):
        self.move(x, y)
        self._send((EV_KEY, BTN_LEFT, 1))
        self._send((EV_KEY, BTN_LEFT, 0))

    def scroll(self, notches):
        self._send((EV_REL, REL_WHEEL, notches))

    def _send(self, *events):
        self.report(*events)
        time.sleep(0.1)
