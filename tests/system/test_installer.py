"""The wledd-setup command, with stand-ins for what it runs."""

import os
import subprocess
import sys
from unittest.mock import Mock

import pytest

from wledd.system import grant, installer

SETUP = """
import pathlib, sys
from wledd.system import installer
installer.PACKAGE = pathlib.Path("wledd").absolute()
installer.ARCHIVE = installer.PACKAGE / "none"
sys.exit(installer.main())
"""
# Left to itself, Python gives a child a quarter of a second after Ctrl-C, and then kills it.
SLOW_TO_UNDO = """
trap 'sleep 0.5; echo undone; exit 1' INT
sleep 0.1
kill -INT 0
"""


def test_ctrl_c_lets_the_script_undo_its_work(tmp_path):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "scripts/install").write_text(SLOW_TO_UNDO)
    result = subprocess.run(
        [sys.executable, "-c", SETUP],
        cwd=tmp_path,
        env=os.environ | {"DESTDIR": str(tmp_path)},
        start_new_session=True,
        capture_output=True,
        text=True,
    )
    assert (result.returncode, result.stdout, result.stderr) == (130, "undone\n", "")


@pytest.fixture
def setup(monkeypatch):
    def run(*arguments, uid=0):
        monkeypatch.setattr(os, "geteuid", lambda: uid)
        monkeypatch.setattr(sys, "argv", ["wledd-setup", *arguments])
        return installer.main()

    monkeypatch.setattr(installer, "gc", Mock())
    monkeypatch.setattr(grant, "serve", Mock())
    monkeypatch.setattr(grant, "revoke", Mock())
    return run


@pytest.mark.parametrize("command", ["grant", "revoke"])
def test_what_runs_no_sudo_says_that_it_needs_root(setup, command):
    with pytest.raises(SystemExit, match=f"{command} needs root"):
        setup(command, uid=1000)


@pytest.mark.parametrize("option", [["--config", "/a=b c"], ["--config=/a=b c"]])
def test_grant_takes_a_config_as_the_daemon_does(setup, option):
    assert setup("grant", *option) == 0
    grant.serve.assert_called_once_with("/a=b c")
