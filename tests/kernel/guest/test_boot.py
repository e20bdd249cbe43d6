"""The first boot after `make install`, with the config in installed/etc/wledd."""

import pytest
import service
from shell import read_number, run

import rig

pytestmark = [pytest.mark.first, pytest.mark.every_kernel]


def test_the_light_is_on_before_the_display_manager_starts():
    assert read_number("/run/level-at-login") == 102
    assert "display-manager.service" in service.unit_property("Before").split()
    assert service.unit_property("NRestarts") == "0"


def test_the_boot_wrote_no_other_level():
    assert set(rig.values_written(rig.TPS61195, 0)) == {102}
    assert [edge.high for edge in rig.edges("PANEL_EN")] == [True]


def test_no_unit_failed():
    assert run("systemctl", "--failed", "--plain", "--no-legend") == ""
