"""Runs `wledctl import` on a DTB, and holds its lights, on the models, against Linux's rules."""

import contextlib
import io
import re
import subprocess
import tomllib

from boards.linux_rules import Board
from samples import Wired, light
from wledd.ctl.main import run
from wledd.ports.wiring import GpioLine, I2cAddress


def wledctl_import(*arguments):
    """The exit status, stdout and stderr."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run(["import", *map(str, arguments)])
    return status, out.getvalue(), err.getvalue()


def tables(text):
    return tomllib.loads(text).get("backlight", {})


def find_table(expected, text):
    """Each light's table follows a comment that names its node."""
    blocks = [each for each in text.split("\n\n") if each.startswith(f"# {expected.path} (")]
    found = [keys for block in blocks for keys in tables(block).values()]
    found = [keys for keys in found if (keys.get("bank") == "b") == bool(expected.bank)]
    notes = " ".join("".join(blocks).replace("\n# ", " ").split())
    reason = re.search(r"cannot be imported: (.*?)\.( Note|$)", notes)
    assert found, f"not imported: {reason[1] if reason else 'no reason is given'}"
    return found[0]


def same(what, ours, linux):
    assert ours == linux, f"{what} is {ours}, and {linux} in Linux"


def _place(used):
    if isinstance(used, I2cAddress):
        return used.bus, used.address
    return used.chip, used.line if isinstance(used, GpioLine) else used.index


def check_settings(expected, keys):
    config = light(keys)
    connections = {key: used for key, used in config.chip.connections().items() if used}
    same("the wiring", {key: _place(used) for key, used in connections.items()}, expected.places)
    same("the list of delays", tuple(config.chip.delays), expected.delays_ms)
    same("the highest level", config.curve.max_level, len(expected.outputs) - 1)
    if expected.default is not None:
        same("the default level", config.default_level, expected.default)


def check_on_model(expected, keys):
    """What is compared is electrical: the time that the PWM pin is high, and each line's level."""
    curve, wired = light(keys).curve, Wired(keys)
    connections = wired.chip.connections()

    def lines_active():
        return {
            wired.hardware.wires[connections[key]].high != active_low
            for key, active_low in expected.active_low.items()
        }

    def output():
        if expected.period_ns is None:
            return wired["effective_code"] if "i2c_bus" in keys else int(wired["enabled"])
        channel = wired.hardware.pwm(connections["pwm"])
        same("the period", int(channel.read("period")), expected.period_ns)
        duty = int(channel.read("duty_cycle"))
        turned = (channel.read("polarity") == "inversed") != expected.inverted
        return expected.period_ns - duty if turned else duty

    wired.start(curve.code(1))
    for level in range(1, len(expected.outputs)):
        wired.driver.set(curve.code(level))
        ours, linux = output(), expected.outputs[level]
        assert abs(ours - linux) <= expected.tolerance, f"level {level} gives {ours}, not {linux}"
    assert False not in lines_active(), "a line is inactive while the light is lit"
    for register, value in expected.registers.items():
        same(f"register {register:#x}", wired.model.registers[register], value)
    wired.driver.set(0)
    assert wired["current_ma"] == 0, "level 0 is lit"
    assert "i2c_bus" in keys or True not in lines_active(), "a line stays active at level 0"
    assert not wired["breaches"], wired["breaches"][0]
    wired.ports.close()


def check_hand_over(path, folder):
    """Both forms must free the pins and keep the picture, and import must still see the lights."""
    copy, overlay, applied = (folder / name for name in ("copy.dtb", "free.dtbo", "applied.dtb"))
    for each in (copy, overlay, applied):
        each.unlink(missing_ok=True)
    status, text, errors = wledctl_import(path, "--dtb", copy, "--overlay", overlay)
    assert status == 0, errors.strip()
    subprocess.run(["fdtoverlay", "-i", path, "-o", applied, overlay], check=True)
    before = Board(path.read_bytes())
    lights = list(before.backlights())
    for changed in (copy, applied):
        _check_changed(before, lights, Board(changed.read_bytes()))
        again = tables(wledctl_import(changed)[1])
        assert again == tables(text), "the changed tree imports differently"


def _check_changed(before, lights, after):
    assert not list(after.backlights()), "Linux's driver would still take the pins"
    left = [path for path in after.offsets if after.available(path)]
    gone = [path for path in before.offsets if before.available(path) and path not in left]
    for path in left:
        for name in after.names(path):
            if (name == "backlight" or name.endswith("-supply")) and not path.startswith("/__"):
                target = after.phandles.get(after.word(path, name) or -1)
                assert target not in gone, f"{path} would wait for {target}"
    held = {after.phandles[word] for path in left for word in _pins(after, path)}
    for path in gone:
        for group in (before.phandles[word] for word in _pins(before, path)):
            assert group in held, f"the pins of {group} lose their function"
        for name in before.names(path):
            if name.endswith("-supply") and (supply := before.follow(path, name)) not in gone:
                panels = before.pointing_at(path, "backlight")
                kept = after.get(supply, "regulator-always-on") is not None
                assert kept or set(panels) & set(after.consumers(supply)), f"{supply} would go off"
    lines = {place for each in lights for place in each.places.values()}
    for path in gone:
        if before.texts(path, "compatible") == ["regulator-fixed"]:
            controller = before.follow(path, "gpio") or before.follow(path, "gpios")
            assert any(place[0] == controller for place in lines), f"nothing switches {path}"


def _pins(board, path):
    is_default = board.texts(path or "/", "pinctrl-names")[:1] == ["default"]
    return [word for word in board.words(path, "pinctrl-0") if word] if is_default else []
