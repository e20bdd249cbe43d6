"""A keyboard made with uinput. The kernel repeats its keys, as it does a real one's."""

import fcntl
import os
import struct
import time

EV_SYN, EV_KEY, EV_REP = 0x00, 0x01, 0x14
KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP = 30, 224, 225
UI_DEV_CREATE, UI_DEV_SETUP = 0x5501, 0x405C5503
UI_SET_EVBIT, UI_SET_KEYBIT = 0x40045564, 0x40045565
BUS_USB = 3


class Keyboard:
    def __enter__(self):
        self._fd = os.open("/dev/uinput", os.O_WRONLY)
        for kind in (EV_KEY, EV_REP):
            fcntl.ioctl(self._fd, UI_SET_EVBIT, kind)
        for key in (KEY_A, KEY_BRIGHTNESSDOWN, KEY_BRIGHTNESSUP):
            fcntl.ioctl(self._fd, UI_SET_KEYBIT, key)
        setup = struct.pack("4H80sI", BUS_USB, 1, 1, 1, b"rig keyboard", 0)
        fcntl.ioctl(self._fd, UI_DEV_SETUP, setup)
        fcntl.ioctl(self._fd, UI_DEV_CREATE)
        return self

    def __exit__(self, *error):
        os.close(self._fd)

    def press(self, key, seconds=0):
        self.send(key, 1)
        time.sleep(seconds)
        self.send(key, 0)

    def send(self, key, value):
        events = ((EV_KEY, key, value), (EV_SYN, 0, 0))
        os.write(self._fd, b"".join(struct.pack("2l2Hi", 0, 0, *event) for event in events))
