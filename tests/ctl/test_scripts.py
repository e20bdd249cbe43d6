"""What scripts and key bindings rely on: true output, acts that do not race, and clean endings."""

import json
import os
import signal
import subprocess
import sys

import pytest
from jeepney import HeaderFields, MessageType, new_error, new_method_return
from jeepney.bus_messages import message_bus

from caller import NAME, ROOT, Caller, message
from samples import LAMP, PANEL, toml
from sandbox import Sandbox, wait_for

PIPES = dict(stdout=subprocess.PIPE, stderr=subprocess.PIPE)


def test_set_says_when_the_screen_stays_dark(box):
    ctl = box.start(toml(panel=PANEL | dict(fault_poll_ms=20))).ctl
    ctl("off")
    assert ctl("set", "50%") == "panel: 128/255 (50%), blanked\n"
    assert ctl("set", "+1") == "panel: 129/255 (51%), blanked\n"
    assert json.loads(ctl("--json", "set", "128"))["bl_power"] == 4
    assert ctl("-m", "faults") == "panel,backlight,128,50%,255,\n"
    ctl("on")
    ctl("sim", "thermal")
    wait_for(lambda: ctl("-m", "faults") == "panel,backlight,128,50%,255,thermal\n")
    assert ctl("set", "25%") == "panel: 64/255 (25%), thermal, dark\n"
    assert ctl("-m", "set", "25%") == "panel,backlight,64,25%,255\n"


def test_an_error_under_a_glob_names_its_light_once(box, bus):
    box.start(toml(panel=PANEL, lamp=LAMP))
    bus.inject("panel", "absent")
    for command in (["set", "9"], ["off"], ["regs"], ["sim", "flood"]):
        lines = box.run("wledctl", "-d", "*", *command).stderr.splitlines()
        assert lines[0].startswith("wledctl: panel: "), command
        assert all(line.startswith("wledctl: lamp") for line in lines[1:]), command
        assert "panel: panel" not in lines[0]


def test_toggles_that_arrive_together_all_count(box, bus):
    box.start(toml(panel=PANEL))
    for _ in range(5):
        bus.connection.send(message("panel", "Toggle"))
    replies = (bus.connection.receive(timeout=30) for _ in range(99))
    returns = (each for each in replies if each.header.message_type is MessageType.method_return)
    assert [next(returns).body for _ in range(5)] == [(4,), (0,), (4,), (0,), (4,)]

    box.daemon.send_signal(signal.SIGSTOP)  # so that both would read the same BlPower
    presses = [box.spawn("wledctl", "toggle", **PIPES) for _ in range(2)]
    wait_for(lambda: len(bus.ask_bus("ListNames", "")) == 6, "both to connect")
    box.daemon.send_signal(signal.SIGCONT)
    assert [press.wait(30) for press in presses] == [0, 0]
    assert (bus.get("panel", "BlPower"), bus.model("panel")["current_ma"]) == (4, 0)


def test_toggle_works_on_a_daemon_that_has_no_toggle_method(box, bus):
    bus.send(message_bus.RequestName(NAME))
    values = dict(Name=("s", "a"), Brightness=("u", 1), MaxBrightness=("u", 9), BlPower=("u", 0))
    answers = {
        "List": ("a(souuu)", ([("a", f"{ROOT}/a", 1, 9, 0)],)),
        "GetAll": ("a{sv}", (values,)),
        "Set": (),
    }
    ctl, asked = box.spawn("wledctl", "toggle", **PIPES), []
    while asked[-2:] != ["Set", "GetAll"]:
        if (call := bus.connection.receive(timeout=30)).header.message_type is MessageType.signal:
            continue
        asked.append(member := call.header.fields[HeaderFields.member])
        if member == "Set":
            values[call.body[1]] = call.body[2]
        unknown = new_error(call, "org.freedesktop.DBus.Error.UnknownMethod")
        bus.connection.send(
            new_method_return(call, *answers[member]) if member in answers else unknown
        )
    assert ctl.communicate(timeout=30) == ("a: 1/9 (11%), blanked\n", "")


def test_a_glob_fades_all_the_lights_at_once(box, bus):
    slow = dict(fade_ms=600_000)
    box.start(toml(panel=PANEL | slow, lamp=LAMP | slow))
    ctl = box.spawn("wledctl", "-d", "*", "set", "100%", **PIPES)
    wait_for(lambda: [bus.get(each, "Brightness") for each in ("panel", "lamp")] == [255, 31])
    assert ctl.poll() is None
    for each in ("panel", "lamp"):
        bus.call(each, "FadeTo", "uu", 3, 0)
    assert ctl.communicate(timeout=30) == ("panel: 3/255 (1%)\nlamp: 3/31 (10%)\n", "")


def test_a_session_daemon_that_is_slow_to_start_is_waited_for(box):
    box.config.write_text(toml(panel=PANEL))
    flags = "--session", "--simulate", "--config", box.config, "--state-dir", box.state_dir
    daemon = box.spawn("wledd", *flags, stderr=subprocess.DEVNULL)
    daemon.send_signal(signal.SIGSTOP)
    ctl = box.spawn("wledctl", "--session", "set", "20%", **PIPES)
    try:
        with pytest.raises(subprocess.TimeoutExpired):
            ctl.wait(1.5)
    finally:
        daemon.send_signal(signal.SIGCONT)
    assert ctl.communicate(timeout=30) == ("panel: 51/255 (20%)\n", "")


def test_wait_outlasts_a_missing_bus_and_daemon(box):
    box.bus.terminate()
    box.bus.wait()
    ctl = box.spawn("wledctl", "--wait", "60", "get", **PIPES)
    result = box.run("wledctl", "--wait", "1", "get")
    assert (result.returncode, "cannot reach" in result.stderr) == (1, True)
    box.start_bus()
    box.start(toml(panel=PANEL))
    assert ctl.communicate(timeout=30) == ("128\n", "")


def test_the_hint_when_the_daemon_is_on_the_other_bus(box):
    owner = Caller(box)  # the name lasts only as long as this does
    owner.send(message_bus.RequestName(NAME))
    with Sandbox() as empty:
        for variable, address, flags, hint in [
            ("SYSTEM", empty.address, [], "add --session"),
            ("SYSTEM", f"{empty.address}-none", [], "add --session"),
            ("SESSION", f"{empty.address}-none", ["--session"], "leave out --session"),
        ]:
            env = box.env | {f"DBUS_{variable}_BUS_ADDRESS": address}
            result = box.run("wledctl", *flags, "get", env=env)
            assert (result.returncode, result.stderr.endswith(f"{hint}\n")) == (1, True)
        assert "--session" not in empty.run("wledctl", "get").stderr


@pytest.mark.parametrize("module", ["ctl.errors", "ctl.client", "ctl.everyday"])
def test_ctrl_c_during_start_up(box, module):
    code = f"""
import signal, sys
def interrupt(event, arguments):
    if event == "import" and arguments[0] == "wledd.{module}":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(interrupt)
from wledd.ctl.main import main
main()
"""
    result = box.run(sys.executable, "-c", code, "get")
    assert (result.returncode, result.stderr) == (130, "")


def test_output_that_cannot_be_written(box):
    box.start(toml(panel=PANEL))
    text = "wledctl: cannot write the output: No space left on device\n"
    with open("/dev/full", "w") as full:
        for command in (["--help"], ["get"], ["watch"], ["--json", "curve", "--points", "256"]):
            ctl = box.spawn("wledctl", *command, stdout=full, stderr=subprocess.PIPE)
            assert (ctl.communicate(timeout=30)[1], ctl.returncode) == (text, 1), command
        assert box.spawn("wledctl", "sett", stdout=full, stderr=full).wait(30) == 2
    reader, writer = os.pipe()
    os.close(reader)
    ctl = box.spawn("wledctl", "list", stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ctl.communicate(timeout=30)[1], ctl.returncode) == ("", 0)
