"""The screen that ../screen/wledd_screen.c provides."""

import struct
import zlib
from pathlib import Path

from shell import run

WIDTH, HEIGHT = 800, 600
PICTURE = Path("/sys/kernel/debug/dri/0/picture")


def plug(connector):
    """Make it DSI-1 or HDMI-A-1. No desktop may be running."""
    if Path(f"/sys/class/drm/card0-{connector}").exists():
        return
    for console in Path("/sys/class/vtconsole").iterdir():
        if "frame buffer" in (console / "name").read_text():
            (console / "bind").write_text("0")
    run("modprobe", "--remove", "wledd_screen")
    run("modprobe", "wledd_screen", f"hdmi={connector != 'DSI-1':d}")
    run("udevadm", "settle")


def is_on():
    return next(Path("/sys/class/drm").glob("card0-*/dpms")).read_text() == "On\n"


def rows(left=0, top=0, width=WIDTH, height=HEIGHT):
    """A part of the picture, as rows of red, green and blue."""
    try:
        pixels = PICTURE.read_bytes()
    except OSError as error:
        raise AssertionError("no picture") from error
    found = []
    for y in range(top, top + height):
        start = (y * WIDTH + left) * 4
        row = bytearray(pixels[start : start + width * 4])
        del row[3::4]
        row[0::3], row[2::3] = row[2::3], row[0::3]
        found.append(bytes(row))
    return found


def png(picture):
    def chunk(kind, data):
        checksum = zlib.crc32(kind + data)
        return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", checksum)

    header = struct.pack(">2I5B", len(picture[0]) // 3, len(picture), 8, 2, 0, 0, 0)
    data = zlib.compress(b"".join(b"\0" + row for row in picture))
    return (
        b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", data) + chunk(b"IEND", b"")
    )
