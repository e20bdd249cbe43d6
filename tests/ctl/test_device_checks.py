"""What doctor says of a device that wledd-grant.service gives to the daemon."""

import pytest

from wledd.ctl.bringup import device_checks
from wledd.ports import discovery, grants
from wledd.ports.wiring import I2cAddress
from wledd.system import acl

DAEMON = device_checks.Account(54321, frozenset({54321}))


@pytest.mark.parametrize(
    ("installed", "granted", "status", "fix"),
    [
        (False, False, "fail", "wledd-setup"),
        (True, False, "warn", "reload-or-restart"),
        (True, True, "ok", ""),
    ],
)
def test_a_node_of_roots(tmp_path, monkeypatch, installed, granted, status, fix):
    (node := tmp_path / "i2c-3").touch(0o600)
    monkeypatch.setattr(discovery, "find_i2c_bus", lambda bus: str(node))
    monkeypatch.setattr(grants, "SOCKET", str(tmp_path if installed else tmp_path / "none"))
    if granted:
        acl.grant(str(node), 54321, acl.READ | acl.WRITE)
    (finding,) = device_checks.check_device("bus", I2cAddress(3, 0x36), DAEMON)
    assert finding.status == status
    assert fix in finding.fix
