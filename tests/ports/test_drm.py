from contextlib import closing

import pytest

from screens import Screen
from wledd.ports import drm


@pytest.fixture(autouse=True)
def connectors(tmp_path, monkeypatch):
    monkeypatch.setattr(drm, "CONNECTORS", tmp_path)


@pytest.mark.parametrize(
    ("dpms", "off"),
    [("On", False), ("Off", True), ("Standby", True), ("Suspend", True), ("", False), ("?", False)],
)
def test_only_a_state_that_is_known_to_be_off_is_off(tmp_path, dpms, off):
    Screen(tmp_path, "card1-DSI-1", dpms=dpms)
    with closing(drm.Connector("DSI-1")) as connector:
        assert connector.is_off() == off


def test_an_empty_socket_is_not_off_but_a_screen_that_unplugs_itself_in_standby_is(tmp_path):
    screen = Screen(tmp_path, "card0-HDMI-A-1", "disconnected", "Off")
    with closing(drm.Connector("card0-HDMI-A-1")) as connector:
        assert not connector.is_off()
        screen.set(status="connected", dpms="On")
        assert not connector.is_off()
        screen.set(status="disconnected", dpms="Off")
        assert connector.is_off()


def test_a_name_without_its_card_must_be_unambiguous(tmp_path):
    for entry in ("card0-DP-1", "card1-DP-1", "card1-eDP-1"):
        Screen(tmp_path, entry)
    assert (drm.find("eDP-1"), drm.find("card1-DP-1")) == ("card1-eDP-1", "card1-DP-1")
    with pytest.raises(OSError, match="card0-DP-1 or card1-DP-1"):
        drm.find("DP-1")
    with pytest.raises(FileNotFoundError):
        drm.find("card0-eDP-1")


def test_a_panel_that_may_refresh_itself_is_not_believed(tmp_path):
    for entry in ("card0-eDP-1", "card0-DSI-1"):
        Screen(tmp_path, entry, driver="rockchip-drm")
    with pytest.raises(drm.SelfRefreshError):
        drm.Connector("eDP-1")
    drm.Connector("DSI-1").close()


def test_built_in_connectors_are_likelier_than_sockets(tmp_path):
    assert drm.likely_connectors() == []
    Screen(tmp_path, "card0-HDMI-A-1")
    Screen(tmp_path, "card0-HDMI-A-2", "disconnected")
    Screen(tmp_path, "card0-Writeback-1", "unknown")
    assert drm.likely_connectors() == ["HDMI-A-1"]
    Screen(tmp_path, "card1-DPI-1", "unknown")
    assert drm.likely_connectors() == ["DPI-1"]
    Screen(tmp_path, "card2-DPI-1")
    assert drm.likely_connectors() == ["card1-DPI-1", "card2-DPI-1"]
