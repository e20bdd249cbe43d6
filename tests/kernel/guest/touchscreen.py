"""A multi-touch screen made with uinput, and an application that reads an input device."""

import fcntl
import os
from contextlib import suppress
from pathlib import Path

from shell import run
from uinput import EV_ABS, EV_KEY, EV_SYN, EVENT, InputDevice

BTN_TOUCH = 0x14A
X, Y, SLOT, FINGER_X, FINGER_Y, FINGER = 0x00, 0x01, 0x2F, 0x35, 0x36, 0x39
EVIOCGRAB = 0x40044590


class Touchscreen(InputDevice):
    def __init__(self):
        axes = dict.fromkeys((X, Y, FINGER_X, FINGER_Y), (799, 4))
        axes |= {SLOT: (4, 0), FINGER: (65535, 0)}
        super().__init__("rig touchscreen", 2, [BTN_TOUCH], axes)
        self._fingers, self._count = set(), 0

    def __enter__(self):
        super().__enter__()
        run("udevadm", "settle")
        return self

    def touch(self, x, y, slot=0):
        """Put a finger down, or move it."""
        axes = {SLOT: slot}
        if slot not in self._fingers:
            self._fingers.add(slot)
            axes[FINGER] = self._count = self._count + 1
        self._send(axes | {FINGER_X: x, FINGER_Y: y, X: x, Y: y})

    def lift(self, slot=0):
        self._fingers.remove(slot)
        self._send({SLOT: slot, FINGER: -1})

    def tap(self, x, y):
        self.touch(x, y)
        self.lift()

    def _send(self, axes):
        events = [(EV_ABS, *each) for each in axes.items()]
        self.report(*events, (EV_KEY, BTN_TOUCH, bool(self._fingers)))


class Application:
    """Like any real one, it knows only what the events have told it."""

    def __init__(self, name):
        devices = Path("/sys/class/input").glob("event*")
        (device,) = (each for each in devices if (each / "device/name").read_text() == f"{name}\n")
        self._fd = os.open(f"/dev/input/{device.name}", os.O_RDONLY | os.O_NONBLOCK)
        self._axes, self._slot, self._began = {}, 0, []
        self.down = set()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        os.close(self._fd)

    def grab(self, wanted):
        fcntl.ioctl(self._fd, EVIOCGRAB, int(wanted))

    def presses(self):
        """Since the last call: each finger as (slot, x, y), and each key as its code."""
        presses = []
        with suppress(BlockingIOError):
            for *_, kind, code, value in EVENT.iter_unpack(os.read(self._fd, 4096 * EVENT.size)):
                presses += self._take(kind, code, value)
        return presses

    def _take(self, kind, code, value):
        if kind == EV_KEY and code != BTN_TOUCH and value != 2:
            (self.down.add if value else self.down.discard)(code)
            return [code] * value
        if (kind, code) == (EV_ABS, SLOT):
            self._slot = value
        elif (kind, code) == (EV_ABS, FINGER):
            (self.down.add if value >= 0 else self.down.discard)(self._slot)
            self._began += [self._slot] * (value >= 0)
        elif kind == EV_ABS:
            self._axes[self._slot, code] = value
        elif kind == EV_SYN:
            began, self._began = self._began, []
            return [(s, *(self._axes.get((s, a)) for a in (FINGER_X, FINGER_Y))) for s in began]
        return []
