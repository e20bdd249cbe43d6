"""The granting service, on copies of /dev/null and a stand-in for sysfs. Guests have real ones."""

import errno
import os
import pickle
import shutil
import socket
import stat
import struct
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import pytest

import samples
from samples import toml
from sandbox import wait_for
from wledd.ports import discovery, grants
from wledd.ports.errors import HardwareError
from wledd.ports.pwm import SysfsChannel
from wledd.system import acl, grant, needs, sysfs, unit
from wledd.system.acl import READ, WRITE

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can make a device node")

GID = 4321
PWM = dict(chip="pwm", pwm_frequency_hz=1000)


def ours(path):
    return acl._read(str(path)).get((acl.GROUP, GID), 0)


def mode(path):
    return stat.S_IMODE(os.stat(path).st_mode)


class Board:
    def __init__(self, folder, sys):
        self.folder, self.sys = folder, sys
        self.config = folder / "wledd.toml"
        for name in ("i2c-1", "i2c-2"):
            self.plug(name)
        for name in ("export", "pwm0/enable", "pwm1/enable"):
            self.attribute(f"pwm/{name}")

    def plug(self, name, mode=0o600):
        (path := self.folder / "dev" / name).parent.mkdir(exist_ok=True)
        os.mknod(path, stat.S_IFCHR, os.stat(os.devnull).st_rdev)
        path.chmod(mode)
        return path

    def attribute(self, name, text=""):
        (path := self.sys / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
        return path

    def configure(self, **light):
        self.config.write_text(toml(panel=light))

    def call(self, anew=True, saying=b""):
        """What the service says, but for its first and last word."""
        daemon, service = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
        with daemon, service:
            if saying:
                daemon.send(saying)
            grant.answer(service, grant.Grant(GID, GID), str(self.config), anew)
            assert socket.recv_fds(daemon, 999, 1)[1] == []
            return [each.decode() for each in iter(lambda: daemon.recv(999), b"done")]

    def load(self, **light):
        self.configure(**light)
        return self.call()

    def granted(self):
        return {path.name for path in self.folder.glob("dev/*") if ours(path)}


@pytest.fixture
def board(tmp_path, monkeypatch):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as sys:
        board = Board(tmp_path, Path(sys))
        monkeypatch.setattr(grant, "RECORD", str(tmp_path / "run/needs"))
        monkeypatch.setattr(grant, "INITRAMFS_CONFIG", str(tmp_path / "early.toml"))
        monkeypatch.setattr(sysfs, "ROOT", "/dev/shm")
        monkeypatch.setattr(needs, "NODES", [f"{tmp_path}/dev/*"])
        monkeypatch.setattr(needs, "CLASSES", f"{sys}/class")
        monkeypatch.setattr(discovery, "find_i2c_bus", lambda bus: f"{tmp_path}/dev/i2c-{bus}")
        monkeypatch.setattr(discovery, "find_pwm_chip", lambda chip: f"{sys}/pwm")
        yield board


def test_a_right_ends_when_the_config_no_longer_names_it(board):
    assert board.load(chip="tps61195", i2c_bus=1) == []
    assert board.granted() == {"i2c-1"}
    board.load(chip="tps61195", i2c_bus=2)
    assert board.granted() == {"i2c-2"}
    grant.Grant(GID, GID).revoke()
    board.call(anew=False)
    assert board.granted() == set()


def test_a_late_bus_is_granted_by_the_config_in_effect_not_by_the_file(board):
    board.load(chip="tps61195", i2c_bus=3)
    board.configure(chip="tps61195", i2c_bus=1)
    board.plug("i2c-3")
    board.call(anew=False)
    assert board.granted() == {"i2c-3"}


def test_what_the_daemon_says_counts_for_nothing(board):
    (backup := board.folder / "backup.toml").write_text(toml(old=dict(chip="tps61195", i2c_bus=2)))
    board.configure(chip="tps61195", i2c_bus=1)
    for words in (f"load {backup}", f"lend {board.sys}/pwm/export", "settle"):
        assert board.call(saying=words.encode()) == []
        assert board.granted() == {"i2c-1"}


@pytest.mark.parametrize("text", ["secret", "[backlight.secret]\nchip = 'secret'"])
def test_a_bad_config_changes_nothing_and_is_not_quoted(board, text):
    board.load(chip="tps61195", i2c_bus=1)
    board.config.write_text(text)
    assert board.call() == ["note wledd-grant.service cannot use its config; see its journal"]
    assert board.granted() == {"i2c-1"}


def test_the_last_releases_record_is_replaced_and_never_unpickled(board):
    class Trace:
        def __reduce__(self):
            return os.mkdir, (str(board.folder / "unpickled"),)

    (record := Path(grant.RECORD)).parent.mkdir()
    record.write_bytes(pickle.dumps(Trace()))
    board.configure(chip="tps61195", i2c_bus=1)
    assert board.call(anew=False) == []
    assert board.granted() == {"i2c-1"}
    assert record.read_text() == board.config.read_text()
    assert not (board.folder / "unpickled").exists()


def test_a_config_that_differs_from_the_initramfs_is_pointed_out(board):
    (board.folder / "early.toml").write_text(toml(panel=dict(chip="tps61195", i2c_bus=1)))
    assert board.load(chip="tps61195", i2c_bus=1) == []
    assert "update-initramfs -u -k all" in board.load(chip="tps61195", i2c_bus=2)[0]


def test_only_a_file_that_is_in_sysfs_by_a_fixed_way_is_lent(board):
    real = board.attribute("backlight/brightness")
    assert board.load(chip="sysfs", device=str(real.parent)) == [f"lend {real}"]

    (own := board.folder / "own").mkdir()
    os.chown(own, GID, GID)
    (own / "brightness").symlink_to(board.attribute("power/state"))
    (own / "bl_power").symlink_to(board.config)
    (own / "link").symlink_to(real.parent)
    (plain := board.folder / "plain").mkdir()
    (plain / "brightness").write_text("1")
    for device in (own, own / "link", plain, f"{board.sys}/../../..{own}"):
        assert board.load(chip="sysfs", device=str(device)) == [], device


def test_only_a_device_node_gets_an_entry(board):
    (board.folder / "dev/i2c-3").symlink_to(board.config)
    board.load(chip="tps61195", i2c_bus=3)
    assert not ours(board.config)


KEY_A, BRIGHTNESS_UP, BTN_LEFT, BTN_TOUCH, MT_X = 30, 225, 0x110, 0x14A, 0x35
INPUTS = {  # their keys and axes
    "buttons": ([BRIGHTNESS_UP], []),
    "keyboard": ([KEY_A], []),
    "mouse": ([BTN_LEFT], []),
    "touch": ([BTN_TOUCH], [0]),
    "touch, many fingers": ([], [MT_X]),
    "touch and letters": ([BTN_TOUCH, KEY_A], [0, MT_X]),
}
ALL_TO_READ = dict.fromkeys(INPUTS, READ)


def bitmap(codes):
    bits, value = 8 * struct.calcsize("l"), sum(1 << code for code in codes)
    shifts = reversed(range(0, max(value.bit_length(), 1), bits))
    return " ".join(f"{value >> shift & (1 << bits) - 1:x}" for shift in shifts)


def plug_inputs(board):
    for number, (name, (keys, axes)) in enumerate(INPUTS.items()):
        folder = f"class/input/event{number}/device"
        board.attribute(f"{folder}/name", f"{name}\n")
        board.attribute(f"{folder}/capabilities/key", bitmap(keys))
        board.attribute(f"{folder}/capabilities/abs", bitmap(axes))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        (dict(), {}),
        (dict(keys=True), {"buttons": READ}),
        (dict(idle=dict(dim_after_s=9, swallow_waking_touch=False)), ALL_TO_READ),
        (
            dict(idle=dict(off_after_s=9, swallow_waking_touch=True, inputs=["key*"])),
            {"keyboard": READ},
        ),
        (
            dict(idle=dict(off_after_s=9, swallow_waking_touch=True)),
            ALL_TO_READ | {"touch": READ | WRITE, "touch, many fingers": READ | WRITE},
        ),
    ],
)
def test_input_devices_follow_what_is_configured(board, keys, expected):
    plug_inputs(board)
    board.configure(chip="tps61195", i2c_bus=1, **keys)
    (light,) = grant.load(str(board.config))
    files = [file for need in needs.needs(light) for file in needs.files(need)]
    assert {list(INPUTS)[int(path[-1])]: rights for path, rights in files[1:]} == expected


def test_a_presence_line_needs_its_controller_and_a_schedule_or_a_battery_nothing():
    tables = dict(
        idle=dict(off_after_s=9, inputs=[], presence_gpio="gpiochip3:4"),
        schedule={"from": "22:00", "to": "06:00", "limit": 0},
        battery=dict(limits=[[5, 9], [40, 99]]),
    )
    wanted = needs.needs(samples.light(dict(chip="tps61195", i2c_bus=1), **tables))
    paths = [file.path for need in wanted for file in needs.files(need)]
    assert paths == ["/dev/i2c-1", "/dev/gpiochip3"]


@pytest.mark.parametrize("timing", ["user", "kernel"])
def test_the_module_is_granted_to_a_light_that_the_kernel_times(board, timing):
    board.configure(chip="tps61165", ctrl_gpio="gpiochip0:1", timing=timing, desktop="off")
    (light,) = grant.load(str(board.config))
    assert (needs.File("/dev/wledd-backlight") in needs.needs(light)) == (timing == "kernel")


def test_without_acls_the_daemon_owns_its_nodes_but_never_a_keyboard(board, monkeypatch):
    def refuse(*_):
        raise OSError(95, "Operation not supported")

    plug_inputs(board)
    nodes = [board.plug("event0"), board.plug("event1")]
    monkeypatch.setattr(os, "setxattr", refuse)
    monkeypatch.setattr(needs, "files", lambda _: [needs.File(str(each), READ) for each in nodes])
    assert "event1 is a keyboard" in board.load(chip="tps61195", i2c_bus=1)[0]
    assert [node.stat().st_uid for node in nodes] == [GID, 0]
    grant.Grant(GID, GID).revoke()
    assert nodes[0].stat().st_uid == 0


@pytest.mark.parametrize("group", [0, 77])
@pytest.mark.parametrize("before", [0o600, 0o640, 0o660, 0o664, 0o666])
def test_a_node_gets_its_old_mode_back(board, before, group):
    os.chown(node := str(board.plug("node", before)), 0, group)
    for rights in (READ, READ | WRITE, READ):
        acl.grant(node, GID, rights)
    acl.revoke(node, GID)
    assert (mode(node), os.listxattr(node).count(acl.ATTRIBUTE)) == (before, 0)


def test_the_last_releases_entry_goes_too(board):
    entries = {acl.OWNER: 6, acl.OWNING_GROUP: 6, (acl.GROUP, GID): 6, acl.MASK: 6, acl.OTHERS: 0}
    for node in board.folder.glob("dev/*"):
        acl._write(str(node), entries)
    board.load(chip="tps61195", i2c_bus=1)
    grant.Grant(GID, GID).revoke()
    assert [mode(node) for node in board.folder.glob("dev/*")] == [0o600, 0o600]


def test_an_entry_comes_and_goes_without_touching_the_others(board):
    node = str(board.plug("shared", 0o640))
    acl._write(node, before := acl._read(node) | {(acl.GROUP, 77): READ, acl.MASK: READ})
    acl.grant(node, GID, READ | WRITE)
    assert acl.groups_that_may_write(node) == {GID}
    acl.revoke(node, GID)
    assert acl._read(node) == before


@pytest.mark.parametrize("given", [0o600, 0o640, 0o660])
def test_a_group_that_udev_brings_later_gets_no_more_than_udev_said(board, given):
    acl.grant(node := str(board.plug("node")), GID, READ | WRITE)
    os.chown(node, 0, 77)
    os.chmod(node, given)
    acl.grant(node, GID, READ | WRITE)
    assert acl.groups_that_may_write(node) == {GID}
    assert acl._read(node)[acl.OWNING_GROUP] == given >> 3 & 7
    acl.revoke(node, GID)
    assert mode(node) == given


def test_a_grant_wakes_no_entry_that_the_mask_had_put_out_of_use(board):
    node = str(board.plug("shared", 0o640))
    acl._write(node, acl._read(node) | {(acl.GROUP, 77): READ | WRITE, acl.MASK: READ})
    acl.grant(node, GID, READ | WRITE)
    assert acl.groups_that_may_write(node) == {GID}


def test_systemd_is_asked_only_if_a_drop_in_may_name_a_config(tmp_path, monkeypatch):
    shutil.copytree(samples.ROOT / "systemd", tmp_path / "system")
    (systemctl := tmp_path / "systemctl").write_text(
        "#!/bin/sh\necho 'ExecStart={ argv[]=wledd --config /a.toml ; ignore_errors=no }'"
    )
    systemctl.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(unit, "RUNNING", tmp_path)
    monkeypatch.setattr(unit, "FOLDERS", [tmp_path])
    assert unit.config_path() == "/etc/wledd/wledd.toml"

    (drop_ins := tmp_path / "system/wledd.service.d").mkdir()
    (drop_ins / "a.conf").write_text("[Service]\nExecStart=\nExecStart=wledd --config /a.toml\n")
    assert unit.config_path() == "/a.toml"


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ("--wait-for-bus", "/etc/wledd/wledd.toml"),
        ("--config /etc/my lights.toml --wait-for-bus", "/etc/my lights.toml"),
        ("--config=/a.toml --conf /b.toml", "/b.toml"),
        ("--config c.toml", "/srv/c.toml"),
        ("--config ${PLACE}/d.toml", "/my place/d.toml"),
        ("$FLAGS", "/e.toml"),
    ],
)
def test_the_config_is_the_one_that_the_unit_names(tmp_path, arguments, expected):
    (defaults := tmp_path / "defaults").write_text('# flags\nFLAGS="--config /e.toml"\n')
    shown = f"""\
ExecStart={{ path=/bin/wledd ; argv[]=/bin/wledd {arguments} ; ignore_errors=no ; pid=0 }}
Environment=A=b "PLACE=/my place"
EnvironmentFiles={defaults} (ignore_errors=yes)
WorkingDirectory=/srv
"""
    assert unit.named_config(shown) == expected


class Service:
    """It answers in a thread, and may open the files that the other threads are refused."""

    def __init__(self, board):
        self.board, self.calls, self.threads, self.listeners = board, [], [], []

    def listen(self):
        self.listeners = [grant._bind(each, 0) for each in (grants.REFRESH_SOCKET, grants.SOCKET)]

    def serve(self):
        for anew, listener in enumerate(self.listeners):
            self.threads.append(threading.Thread(target=self._serve, args=(listener, anew)))
            self.threads[-1].start()

    def _serve(self, listener, anew):
        with suppress(OSError), listener:
            while True:
                with listener.accept()[0] as daemon:
                    self.calls.append(anew)
                    grant.answer(daemon, grant.Grant(GID, GID), str(self.board.config), anew)

    def renew(self):
        grants.caller.renew(str(self.board.config))
        wait_for(lambda: not grants.caller.is_owed)


@pytest.fixture
def service(board, monkeypatch):
    service, really_open = Service(board), os.open

    def refuse(path, *arguments, **options):
        if threading.current_thread() not in service.threads and "/pwm/" in str(path):
            raise PermissionError(13, "Permission denied", path)
        return really_open(path, *arguments, **options)

    monkeypatch.setattr(grants, "SOCKET", str(board.folder / "grant"))
    monkeypatch.setattr(grants, "REFRESH_SOCKET", str(board.folder / "refresh"))
    monkeypatch.setattr(grants, "caller", grants.Caller())
    monkeypatch.setattr(grants, "PATIENCE_S", 20)
    monkeypatch.setattr(os, "geteuid", lambda: GID)
    monkeypatch.setattr(os, "open", refuse)
    board.configure(**PWM, pwm="pwmchip0:0")
    yield service
    for listener in service.listeners:
        listener.shutdown(socket.SHUT_RDWR)
    for thread in service.threads:
        thread.join()


def open_files():
    return {os.path.realpath(link) for link in Path("/proc/self/fd").iterdir()}


def test_a_second_service_leaves_the_first_its_sockets(service):
    service.listen()
    first = os.stat(grants.SOCKET).st_ino
    with pytest.raises(OSError, match="is running; stop it first"):
        next(grant._calls(0))
    assert os.stat(grants.SOCKET).st_ino == first


def test_a_mistyped_config_is_reported_at_once_and_a_caller_that_left_is_not(
    board, monkeypatch, caplog
):
    ours, theirs = socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)
    theirs.close()
    monkeypatch.setattr(grant, "_account", lambda: (GID, GID))
    monkeypatch.setattr(grant, "gc", Mock())
    monkeypatch.setattr(os, "umask", Mock())
    monkeypatch.setattr(grant, "_calls", lambda _: [])
    grant.serve(str(board.folder / "mistyped"))
    assert "mistyped" in caplog.text

    caplog.clear()
    board.configure(**PWM, pwm="pwmchip0:0")
    monkeypatch.setattr(grant, "_calls", lambda _: [(ours, True)])
    grant.serve(str(board.config))
    assert (ours.fileno(), caplog.text) == (-1, "")


def test_an_attribute_is_lent_while_the_config_names_it(board, service):
    first, second = (board.sys / f"pwm/pwm{channel}/enable" for channel in (0, 1))
    service.listen()
    service.serve()
    service.renew()
    for value in (1, 0):
        grants.write_attribute(first, value)
        assert first.read_text() == f"{value}\n"
    assert len(service.calls) == 1
    with pytest.raises(PermissionError):
        grants.write_attribute(second, 1)
    assert second.read_text() == ""

    grants.write_attribute(late := board.attribute("pwm/pwm0/period"), 9)
    assert late.read_text() == "9\n"

    board.configure(**PWM, pwm="pwmchip0:1")
    service.renew()
    assert open_files() & {str(first), str(second), str(late)} == {str(second)}


def test_a_channel_that_the_controller_lacks_is_not_blamed_on_rights(board, service, monkeypatch):
    def refuse(*_):  # as the kernel's `export` does
        raise OSError(errno.ENODEV, "No such device")

    service.listen()
    service.serve()
    service.renew()
    monkeypatch.setattr(os, "pwrite", refuse)
    with pytest.raises(HardwareError, match="no such channel"):
        SysfsChannel(f"{board.sys}/pwm", 9)


@pytest.mark.parametrize("is_listening", [True, False], ids=["silent", "absent"])
def test_a_service_that_comes_late_is_not_waited_for_and_is_heard(
    board, service, monkeypatch, is_listening
):
    monkeypatch.setattr(grants, "PATIENCE_S", 0.05)
    grants.caller.on_late = (told := threading.Event()).set
    if is_listening:
        service.listen()
    grants.caller.renew(str(board.config))
    with pytest.raises(PermissionError):
        grants.write_attribute(enable := board.sys / "pwm/pwm0/enable", 1)

    if not is_listening:
        service.listen()
    service.serve()
    assert told.wait(20)
    grants.write_attribute(enable, 1)
    assert enable.read_text() == "1\n"


def test_a_service_with_another_config_is_pointed_out(board, service, caplog):
    service.listen()
    service.serve()
    grants.caller.renew("/etc/other.toml")
    grants.caller.wait()
    assert f"granted for {board.config}, not for /etc/other.toml" in caplog.text


def test_the_released_names_work_and_choose_no_config(board, service, monkeypatch):
    monkeypatch.setattr(unit, "config_path", lambda: str(board.config))
    (other := board.folder / "other.toml").write_text(toml(old=dict(chip="tps61195", i2c_bus=2)))
    granter = grant.Granter(GID, GID)
    assert (granter.answer(f"load {other}"), board.granted()) == (([], []), set())
    service.listen()
    service.serve()
    assert grants.load(str(board.config)) == grants.settle() == []
    grants.write_attribute(enable := board.sys / "pwm/pwm0/enable", 1)
    assert (enable.read_text(), grants.is_owed()) == ("1\n", False)


def test_the_service_starts_without_the_sysfs_lights_code():
    code = "import sys, wledd.system.needs; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "wledd.system.needs" in modules
    assert not {"ctypes", "wledd.ports.backlight"} & set(modules)
