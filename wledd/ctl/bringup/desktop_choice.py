"""Which device in sysfs each desktop takes for the screen. None of them has a setting for it."""

import os
from pathlib import Path

TYPES = ("firmware", "platform", "raw")  # the best first


def _read(path: Path) -> str:
    try:
        return path.read_text().strip()
    except OSError:
        return ""


def _listing(folder: Path) -> list[Path]:
    """In the kernel's own order."""
    try:
        return [folder / name for name in os.listdir(folder)]
    except OSError:
        return []


def _of_the_best_type(devices: list[Path]) -> list[Path]:
    by_type = ([each for each in devices if _read(each / "type") == kind] for kind in TYPES)
    return next(filter(None, by_type), [])


def _is_on_a_screen(device: Path) -> bool:
    return _read(device / "type") == "raw" and _read(device / "device/enabled") == "enabled"


def choices(classes: Path) -> dict[str, list[Path]]:
    """The devices that each desktop would drive if it started now."""
    best = _of_the_best_type(_listing(classes / "backlight"))
    preferred = list(filter(_is_on_a_screen, best)) or best
    leds = [
        each
        for each in _listing(classes / "leds")
        if "lcd" in each.name.lower() or "wled" in each.name.lower()
    ]
    by_device_path = sorted(preferred, key=lambda each: str(each.resolve()))
    return {
        "GNOME": by_device_path[:1],
        "Phosh": by_device_path[:1],
        "Plasma": sorted(leds or preferred),
        "Xfce": best[:1],
    }
