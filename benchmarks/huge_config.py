"""How long `wledd --check` takes to refuse 1 MiB of each shape, and in how much memory."""

import os
import subprocess
import sys
import tempfile
import time

LIGHT = '[backlight.panel]\nchip = "tps61195"\ni2c_bus = 1\n'
CURVE = LIGHT + "curve = ["
# The start, a piece that fills the file with @ as its number, and the end.
SHAPES = {
    "a short file": (LIGHT + "fade_ms = -1", "", ""),
    "62-part dotted keys": ("", "k@" + ".a" * 61 + " = 1\n", ""),
    "headers": ("", "[t@]\n", ""),
    "comments": ("", "#\n", "a = 1"),
    "escapes": ('a = "', "\\n", '"'),
    "one number, repeated": (CURVE, "1,", "0]"),
    "different numbers": (CURVE, "@.5,", "0]"),
    "empty strings": (CURVE, '"",', "0]"),
    "keys and numbers": ("".join(f"k{n}.a.b.c.d = 1\n" for n in range(9900)) + "a = [", "1,", "]"),
}


def main() -> None:
    baseline = 0.0
    for name, (start, piece, end) in SHAPES.items():
        count = piece and (2**20 - len(start + end)) // len(piece.replace("@", "123456"))
        with tempfile.NamedTemporaryFile("w") as file:
            file.write(start)
            file.writelines(piece.replace("@", str(n)) for n in range(count or 0))
            print(end, end="", file=file, flush=True)
            began = time.monotonic()
            command = [sys.executable, "-m", "wledd", "--check", "--config", file.name]
            child = subprocess.Popen(command, stderr=subprocess.DEVNULL)
            _, status, usage = os.wait4(child.pid, 0)
            seconds = time.monotonic() - began
        assert os.waitstatus_to_exitcode(status) == 2
        baseline = baseline or seconds
        print(
            f"{name:<24}{seconds:5.2f} s {seconds / baseline:5.1f}× {usage.ru_maxrss >> 10:4} MiB"
        )


if __name__ == "__main__":
    main()
