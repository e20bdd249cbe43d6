"""A pointer made with uinput, which goes straight to a place on the screen."""

import fcntl
import os
import struct
import time

from keyboard import (
    BUS_USB,
    EV_KEY,
    EV_SYN,
    UI_DEV_CREATE,
    UI_DEV_SETUP,
    UI_SET_EVBIT,
    UI_SET_KEYBIT,
)
from screen import HEIGHT, WIDTH

EV_REL, EV_ABS = 0x02, 0x03
ABS_X, ABS_Y, REL_WHEEL, BTN_LEFT = 0x00, 0x01, 0x08, 0x110
UI_SET_RELBIT, UI_ABS_SETUP = 0x40045566, 0x401C5504


class Pointer:
    def __enter__(self):
        self._fd = os.open("/dev/uinput", os.O_WRONLY)
        for kind in (EV_KEY, EV_REL, EV_ABS):
            fcntl.ioctl(self._fd, UI_SET_EVBIT, kind)
        fcntl.ioctl(self._fd, UI_SET_KEYBIT, BTN_LEFT)
        fcntl.ioctl(self._fd, UI_SET_RELBIT, REL_WHEEL)
        for axis, size in ((ABS_X, WIDTH), (ABS_Y, HEIGHT)):
            fcntl.ioctl(self._fd, UI_ABS_SETUP, struct.pack("H6i", axis, 0, 0, size - 1, 0, 0, 0))
        setup = struct.pack("4H80sI", BUS_USB, 1, 2, 1, b"rig pointer", 0)
        fcntl.ioctl(self._fd, UI_DEV_SETUP, setup)
        fcntl.ioctl(self._fd, UI_DEV_CREATE)
        return self

    def __exit__(self, *error):
        os.close(self._fd)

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
        for event in (*events, (EV_SYN, 0, 0)):
            os.write(self._fd, struct.pack("2l2Hi", 0, 0, *event))
        time.sleep(0.1)
