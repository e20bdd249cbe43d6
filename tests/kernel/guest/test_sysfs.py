"""`chip = "sysfs"` on a real backlight device."""

from pathlib import Path

import service
from shell import eventually, run

import rig

DEVICE = Path("/sys/class/backlight/rig_video")


def state():
    return [int((DEVICE / name).read_text()) for name in ("brightness", "bl_power")]


def test_a_late_device_is_driven_shared_and_found_again(board):
    service.CONFIG.write_text(
        '[backlight.laptop]\nchip = "sysfs"\ndevice = "rig_*"\ndefault_brightness = 9\n'
    )
    # It would restore a level of its own, which wledd would rightly adopt.
    run("systemctl", "mask", "--runtime", "systemd-backlight@backlight:rig_video.service")
    try:
        service.systemctl("start")
        assert service.get("laptop", "Faults") == ["unreachable"]
        rig.control("backlight_plug", 31)
        most = int((DEVICE / "max_brightness").read_text())
        eventually(lambda: service.get("laptop", "MaxBrightness"), most)
        eventually(state, [9, 0])

        service.set_power("laptop", 4)
        assert state() == [0, 4]
        service.set_power("laptop", 0)
        run("brightnessctl", "--device=rig_video", "set", "12")
        eventually(lambda: service.get("laptop", "Brightness"), 12)

        rig.control("backlight_plug", 0)
        eventually(lambda: service.get("laptop", "Faults"), ["unreachable"])
        rig.control("backlight_plug", 31)
        eventually(state, [12, 0])
    finally:
        run("systemctl", "unmask", "--runtime", "systemd-backlight@backlight:rig_video.service")
