"""The real hardware."""

import os
from functools import partial
from typing import ClassVar, Protocol

from wledd.ports import discovery, gpio
from wledd.ports.errors import HardwareError
from wledd.ports.i2c import I2cDev
from wledd.ports.lock import lock_device
from wledd.ports.pwm import SysfsChannel
from wledd.ports.wiring import GpioLine, I2cAddress, PwmChannel


class Descriptors(Protocol):
    """Owns descriptors that have to outlive the light that opened them."""

    def get(self, key: str) -> int | None: ...
    def put(self, key: str, fd: int) -> None: ...
    def drop(self, key: str) -> None: ...


def line_key(line: GpioLine) -> str:
    return f"line {line.mode.value} {line}"


class LinuxHardware:
    # The kernel lets two users share an address or a channel, and a config can give one bus two
    # names. So which light has what is tracked here, after the names are resolved.
    _owners: ClassVar[dict[str, "LinuxHardware"]] = {}

    def __init__(self, light: str, descriptors: Descriptors) -> None:
        self._light = light
        self._descriptors = descriptors
        self._claims: dict[object, str] = {}
        self._locks: dict[str, int | None] = {}  # against other daemons

    def i2c(self, address: I2cAddress) -> I2cDev:
        self._unclaim(address)
        device = I2cDev(discovery.find_i2c_bus(address.bus), address.address)
        self._claim(address, device.name)
        return device

    def pwm(self, channel: PwmChannel) -> SysfsChannel:
        self._unclaim(channel)
        attributes = SysfsChannel(discovery.find_pwm_chip(channel.chip), channel.index)
        self._claim(channel, attributes.name)
        return attributes

    def pin(self, line: GpioLine, level: bool) -> gpio.Pin:
        key = line_key(line)
        discard = partial(self._descriptors.drop, key)
        self.discard_if_dead(line)
        if (fd := self._descriptors.get(key)) is not None:
            return gpio.descriptor_pin(f"GPIO {line}", fd, True, discard)
        fd = gpio.request_line(*discovery.find_gpio_line(line), line.mode, level)
        self._descriptors.put(key, fd)
        return gpio.descriptor_pin(f"GPIO {line}", fd, False, discard)

    def discard_if_dead(self, line: GpioLine) -> None:
        fd = self._descriptors.get(line_key(line))
        if fd is not None and not gpio.is_alive(fd):
            self._descriptors.drop(line_key(line))

    def release(self) -> None:
        for connection in list(self._claims):
            self._unclaim(connection)

    def _claim(self, connection: object, device: str) -> None:
        owner = self._owners.setdefault(device, self)
        if owner is not self:
            raise HardwareError(
                f"{device}: backlight.{owner._light} drives this already; give each light its own"
            )
        self._claims[connection] = device
        self._locks[device] = lock_device(device)

    def _unclaim(self, connection: object) -> None:
        if device := self._claims.pop(connection, None):
            del self._owners[device]
            if (fd := self._locks.pop(device, None)) is not None:
                os.close(fd)
