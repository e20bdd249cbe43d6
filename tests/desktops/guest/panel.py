"""Two TPS61195s on i2c-stub: the panel's, and one for a second light."""

import time

import service
from shell import run

PANEL, LAMP = 0x2C, 0x2D
BUS = "SMBus stub driver"
# What the manual recommends. With no fault polling, a slow machine has less to do.
KEYS = dict(enable_gpio=None, fault_poll_ms=0, desktop="auto", min_brightness=1)
LAMP_KEYS = KEYS | dict(chip="tps61195", ctrl_gpio=None, i2c_bus=BUS, i2c_address=LAMP)


def plug():
    run("modprobe", "i2c-dev")
    run("modprobe", "i2c-stub", f"chip_addr={PANEL},{LAMP}")
    for address in (PANEL, LAMP):
        run("i2cset", "-f", "-y", BUS, address, 0x03, 0xA0)  # the chip's identity


def level(address=PANEL):
    """The brightness register, or 0 while the chip is switched off."""
    brightness, control = (
        int(run("i2cget", "-f", "-y", BUS, address, each), 16) for each in (0, 1)
    )
    return brightness if control & 1 else 0


def resting_level(seconds=4):
    """Desktops animate, and answer late."""
    seen = None
    while seen != (seen := level()):
        time.sleep(seconds)
    return seen


def configure(lamp=False, **keys):
    service.configure(panel=KEYS | keys, **({"lamp": LAMP_KEYS} if lamp else {}))
    service.systemctl("reload-or-restart")
