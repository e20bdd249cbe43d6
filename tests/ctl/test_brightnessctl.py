"""brightnessctl's lines. tests/kernel holds them against the real program."""

import os

import pytest

from samples import LAMP, PANEL, toml
from wledd.ctl.main import run

ROW = "panel,backlight,100,39%,255\n"


@pytest.fixture
def ctl(box, bus, monkeypatch, capsys):
    """Runs a line, and gives its status and all that it printed. The panel begins at 100."""
    box.start(toml(panel=PANEL | dict(default_brightness=100), lamp=LAMP))
    for name in ("DBUS_SYSTEM_BUS_ADDRESS", "DBUS_SESSION_BUS_ADDRESS"):
        monkeypatch.setenv(name, box.address)
    for name in ("XDG_RUNTIME_DIR", "TMPDIR"):
        monkeypatch.setenv(name, str(box.folder))
    return lambda line: (run(line.split()), "".join(capsys.readouterr()))


def test_reading(ctl):
    both = f"{ROW}lamp,backlight,16,52%,31\n"
    for line, text in [
        *(("g", "100\n"), ("m", "255\n"), ("-q g", "100\n"), ("-d wledd-lamp m", "31\n")),
        *(("-m", ROW), ("-m i", ROW), ("--machine", ROW), ("-mc backlight", ROW)),
        *(("-lm", both), ("-m -d lamp --list set 5", both)),
        *(("-me", "panel,backlight,100,79%,255\n"), ("-mdlamp", "lamp,backlight,16,52%,31\n")),
    ]:
        assert ctl(line) == (0, text), line
    assert (ctl("i"), ctl("-l")) == (ctl("info"), ctl("list"))


def test_levels(ctl, bus):
    for start, line, level in [
        *((100, "s +5%", 113), (100, "-c backlight set 5%+", 113), (100, "s +5%+", 113)),
        *((100, "-e set 50%", 16), (100, "--exponent=2 set 50%", 64), (100, "-e 2 s 50%", 64)),
        *((100, "-e4 -n2 set 5%-", 77), (100, "set 5%+ -e1.5", 114), (100, "-e set 10-", 90)),
        *((3, "-e4 -n2 set 50%-", 2), (0, "-e set 1%+", 1), (250, "-e set 50%+", 255)),
        *((9, "-n20 set 5", 20), (9, "-n set 0", 1), (9, "set -n 0", 1), (9, "-n 10% s 1", 26)),
        *((9, "--min-value=999 s 1", 255), (9, "-n0 s 20-", 1), (9, "-e set 1%", 1)),
        *((0, "-e set 5%-", 0), (9, "-e set 0%+", 9), (9, "-e set 0%", 0)),
    ]:
        bus.call("panel", "SetBrightness", "u", start)
        pretended = ctl(f"-pm {line}")
        assert bus.get("panel", "Brightness") == start, line
        assert ctl(f"-q {line}") == (0, ""), line
        assert bus.get("panel", "ActualBrightness") == level, line
        assert pretended[1].startswith(f"panel,backlight,{level},"), line


def test_bad_lines_change_nothing(ctl, bus):
    exponents = "0", "-1", "nan", "inf", "1e999", "four", "101", "4x", "٣"
    lines = [f"-e{each} set 5%" for each in exponents] + ["-e 0 set 5%", "--exponent= set 5%"]
    for line in [*lines, "-nx s 5", "-n5- s 5", "-qx s 5", "-p off", "-e off", "--m", "-q-"]:
        status, text = ctl(line)
        assert (status, text.count("\n")) == (2, 1), line
    for line in ["-c leds set 5", "-r", "-p set 256"]:
        status, text = ctl(line)
        assert (status, text.count("\n")) == (1, 1), line
    assert ctl("-m") == (0, ROW)
    assert bus.get("panel", "ActualBrightness") == 100


def test_save_and_restore(ctl, box, bus):
    def levels():
        return [bus.get(each, "ActualBrightness") for each in ("panel", "lamp")]

    assert ctl("-qsd * set 10") == (0, "")
    assert ctl("-s set dim")[0] == 2
    assert (ctl("-qpr"), levels()) == ((0, ""), [10, 10])
    assert (ctl("-mr"), levels()) == ((0, ROW), [100, 10])
    assert (ctl("-qrd lamp set +1"), levels()) == ((0, ""), [100, 17])

    box.stop()
    box.start(toml(panel=PANEL | dict(curve="linear", max_brightness=100)))
    ctl("set 5")
    assert ctl("-r get") == (0, "39\n")
    (box.folder / "wledctl/system-panel").write_text("300 255\n")
    assert ctl("-r") == (1, "wledctl: panel has no saved level; save one with `wledctl -s`\n")


def test_with_no_runtime_folder_only_a_private_one_is_trusted(ctl, box, monkeypatch):
    monkeypatch.delenv("XDG_RUNTIME_DIR")
    assert ctl("-qs") == (0, "")
    folder = box.folder / f"wledctl-{os.geteuid()}"
    assert (folder.stat().st_mode & 0o777, os.listdir(folder)) == (0o700, ["system-panel"])
    folder.rename(box.folder / "elsewhere")
    folder.symlink_to("elsewhere")
    status, text = ctl("-s set 10")
    assert (status, "remove it" in text, ctl("g")) == (1, True, (0, "100\n"))
