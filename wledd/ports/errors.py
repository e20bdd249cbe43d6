"""Hardware failures, worded for the person who has to fix them."""

import errno
import os


class HardwareError(Exception):
    """The chip could not be reached or driven. The text names the device and the remedy."""


class WrongChipError(HardwareError):
    """Something else answers at the chip's address."""


PERMISSION_REMEDY = (
    "give the daemon's user read and write access: run `wledd-setup`, or write udev rules"
)


def explain(device: str, error: OSError, remedies: dict[int, str], default: str) -> HardwareError:
    """Word `error` with the remedy for its errno, or else with `default`."""
    if error.errno in (errno.EACCES, errno.EPERM):
        default = PERMISSION_REMEDY
    cause = os.strerror(error.errno) if error.errno else str(error)
    return HardwareError(f"{device}: {cause}; {remedies.get(error.errno or 0, default)}")
