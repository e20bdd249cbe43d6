"""What wledctl doctor learns from the running daemon."""

import json
import signal

import pytest
from jeepney import new_error

from samples import LAMP, PANEL, toml
from sandbox import wait_for
from stand_in import StandIn


def doctor(box, check):
    report = json.loads(box.run("wledctl", "--json", "doctor").stdout)
    return next((each for each in report["checks"] if each["check"] == check), None)


@pytest.mark.parametrize(
    ("lights", "named"),
    [
        (dict(panel=PANEL | dict(max_current_ma=5), lamp=LAMP), "panel"),
        (dict(panel=PANEL), "lamp"),
        (dict(lamp=LAMP, panel=PANEL), "the order"),
    ],
)
def test_a_change_that_is_not_loaded_fails_until_the_reload(box, lights, named):
    box.start(toml(panel=PANEL, lamp=LAMP))
    box.config.write_text(toml(**lights))
    finding = doctor(box, "loaded config")
    assert (finding["status"], "reload" in finding["fix"]) == ("fail", True)
    assert finding["detail"].endswith(f"for {named}")
    box.daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: "reloaded" in box.log)
    assert doctor(box, "loaded config")["status"] == "ok"


def test_a_new_comment_needs_no_reload(box):
    box.start(toml(panel=PANEL))
    box.config.write_text("# hello\n" + toml(panel=dict(reversed(PANEL.items()))))
    assert doctor(box, "loaded config")["status"] == "ok"


def test_a_state_folder_that_cannot_be_written_shows_before_any_save(box):
    box.state_dir.write_text("a file in the folder's place")
    finding = doctor(box.start(toml(panel=PANEL)), "saved levels")
    assert (finding["status"], str(box.state_dir) in finding["detail"]) == ("warn", True)


def test_a_refused_sleep_lock(box, monkeypatch):
    def refuse(call, *_):
        return new_error(call, "org.freedesktop.DBus.Error.AccessDenied", "s", ("Denied",))

    monkeypatch.setattr("stand_in.new_method_return", refuse)
    StandIn(box, "org.freedesktop.login1", lambda *_: ())
    box.start(toml(panel=PANEL))
    assert "polkit" in wait_for(lambda: doctor(box, "suspend"))["fix"]
