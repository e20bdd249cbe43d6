"""The granting service, on files that stand in for devices. The kernel tests use real ones."""

import os
import socket
import stat
import threading

import pytest

from samples import toml
from wledd.ports import discovery, grants
from wledd.system import acl, grant, needs
from wledd.system.acl import READ, WRITE

GID = 4321


def ours(path):
    return acl._read(str(path)).get((acl.GROUP, GID), 0)


class Board:
    def __init__(self, folder):
        self.folder = folder
        self.config = folder / "etc/wledd.toml"
        for name in ("dev/i2c-1", "dev/i2c-2", "pwm/export", "pwm/pwm0/enable", "pwm/pwm1/enable"):
            self.add(name)

    def add(self, name, text=""):
        (path := self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        path.chmod(0o600)
        return path

    def ask(self, request):
        """Each time a new process, as after an idle time-out."""
        return grant.Granter(GID, GID).answer(request)

    def load(self, **light):
        self.add("etc/wledd.toml", toml(panel=light))
        return self.ask(f"load {self.config}")[0]

    def granted(self):
        return {path.name for path in self.folder.glob("dev/*") if ours(path)}


@pytest.fixture
def board(tmp_path, monkeypatch):
    board = Board(tmp_path)
    monkeypatch.setattr(grant, "RECORD", str(tmp_path / "run/needs"))
    monkeypatch.setattr(grant, "INITRAMFS_CONFIG", str(tmp_path / "early.toml"))
    monkeypatch.setattr(grant, "CONFIG_PATH", str(board.config))
    monkeypatch.setattr(needs, "NODES", [f"{tmp_path}/dev/*"])
    monkeypatch.setattr(needs, "CLASSES", str(tmp_path / "class"))
    monkeypatch.setattr(discovery, "find_i2c_bus", lambda bus: f"{tmp_path}/dev/i2c-{bus}")
    monkeypatch.setattr(discovery, "find_pwm_chip", lambda chip: f"{tmp_path}/pwm")
    return board


def test_the_old_bus_stays_until_the_new_config_is_in_effect(board):
    assert board.load(chip="tps61195", i2c_bus=1) == []
    assert board.granted() == {"i2c-1"}
    board.load(chip="tps61195", i2c_bus=2)
    board.ask("refresh")
    assert board.granted() == {"i2c-1", "i2c-2"}
    board.ask("settle")
    assert board.granted() == {"i2c-2"}
    assert stat.S_IMODE((board.folder / "dev/i2c-1").stat().st_mode) == 0o600


def test_a_late_bus_is_granted_by_the_config_in_effect_not_by_the_file(board):
    board.load(chip="tps61195", i2c_bus=3)
    board.config.write_text(toml(panel=dict(chip="tps61195", i2c_bus=1)))
    board.add("dev/i2c-3")
    board.ask("refresh")
    assert board.granted() == {"i2c-3"}


def test_a_bad_config_or_one_from_elsewhere_changes_nothing(board, monkeypatch):
    monkeypatch.setenv("PATH", str(board.folder))  # no systemctl
    board.load(chip="tps61195", i2c_bus=1)
    assert "i2c_buss" in board.load(chip="tps61195", i2c_buss=2)[0]
    other = board.add("other.toml", toml(panel=dict(chip="tps61195", i2c_bus=2)))
    for path in (other, f"{board.folder}/etc/../other.toml"):
        assert "gets no devices" in board.ask(f"load {path}")[0][0]
    board.ask("settle")
    assert board.granted() == {"i2c-1"}


def test_a_config_that_differs_from_the_initramfs_is_pointed_out(board):
    board.add("early.toml", toml(panel=dict(chip="tps61195", i2c_bus=1)))
    assert board.load(chip="tps61195", i2c_bus=1) == []
    assert "update-initramfs" in board.load(chip="tps61195", i2c_bus=2)[0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (dict(), {}),
        (dict(keys=True), {"event0": READ}),
        (
            dict(idle=dict(dim_after_s=9, swallow_waking_touch=False)),
            {"event0": READ, "event1": READ},
        ),
        (
            dict(idle=dict(off_after_s=9, swallow_waking_touch=True, inputs=["key*"])),
            {"event1": READ | WRITE},
        ),
    ],
)
def test_input_devices_follow_what_is_configured(board, keys, expected):
    bits = 8 * needs.struct.calcsize("l")
    for number, (name, key) in enumerate([("buttons", 225), ("keyboard", 30)]):
        words = [f"{1 << key % bits:x}"] + ["0"] * (key // bits)
        board.add(f"class/input/event{number}/device/name", f"{name}\n")
        board.add(f"class/input/event{number}/device/capabilities/key", " ".join(words))
    board.load(chip="tps61195", i2c_bus=1, **keys)
    (light,) = grant.config.load(str(board.config))
    files = [file for need in needs.needs(light) for file in needs.files(need)]
    assert {os.path.basename(path): rights for path, rights in files[1:]} == expected


def test_an_entry_comes_and_goes_without_touching_the_others(board):
    node = str(board.add("dev/shared"))
    os.chmod(node, 0o666)
    acl.grant(node, 77, READ)
    before = acl._read(node)
    acl.grant(node, GID, READ | WRITE)
    assert acl.groups_that_may_write(node) == {GID}
    acl.revoke(node, GID)
    assert acl._read(node) == before


@pytest.fixture
def lender(board, monkeypatch):
    """A daemon that may open nothing itself, and a service that answers it."""
    board.load(chip="pwm", pwm="pwmchip0:0", pwm_frequency_hz=1000)
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    listener.bind(address := f"\0wledd-test-{os.getpid()}")
    listener.listen()
    requests, really_open = [], os.open

    def serve():
        while True:
            try:
                daemon, _ = listener.accept()
            except OSError:
                return
            requests.append(daemon)
            with daemon:
                grant.serve_one(grant.Granter(GID, GID), daemon)

    def refuse(path, *arguments, **options):
        if threading.current_thread() is not thread and "/pwm/" in str(path):
            raise PermissionError(13, "Permission denied", path)
        return really_open(path, *arguments, **options)

    (thread := threading.Thread(target=serve)).start()
    monkeypatch.setattr(grants, "SOCKET", address)
    monkeypatch.setattr(grants, "is_offered", lambda: True)
    monkeypatch.setattr(os, "open", refuse)
    yield requests
    listener.shutdown(socket.SHUT_RDWR)
    thread.join()
    listener.close()


def test_a_named_attribute_is_lent_once_and_any_other_is_refused(board, lender):
    for value in (1, 0):
        grants.write_attribute(named := board.folder / "pwm/pwm0/enable", value)
        assert named.read_text() == f"{value}\n"
    assert len(lender) == 1
    with pytest.raises(PermissionError):
        grants.write_attribute(other := board.folder / "pwm/pwm1/enable", 1)
    assert other.read_text() == ""
