import pytest

from samples import PANEL, Wired
from wledd.ports.errors import HardwareError, WrongChipError


def test_start_writes_the_level_before_it_switches_on():
    panel = Wired(PANEL).start(51)
    assert panel.writes() == [("enable_gpio", 1), (0x00, 51), (0x01, 0x05)]
    assert panel["peak_ma"] == pytest.approx(4, rel=1e-3)
    assert panel["breaches"] == []


def test_level_off_and_on():
    panel = Wired(PANEL).start(51)
    panel.writes()
    for code in (52, 0, 9):
        panel.driver.set(code)
    assert panel.writes() == [(0x00, 52), (0x01, 0x04), (0x00, 9), (0x01, 0x05)]


def test_starting_a_chip_that_is_right_writes_nothing():
    panel = Wired(PANEL).start(51)
    panel.writes()
    panel.new_driver()
    assert panel.start(51).writes() == []


@pytest.mark.parametrize(
    ("identity", "advice"), [(0x00, "check i2c_bus"), (0xFF, "check i2c_bus"), (0x81, "max17061")]
)
def test_another_chip_is_never_written(identity, advice):
    panel = Wired(PANEL, enable_gpio=None)
    panel.inject("id", identity)
    with pytest.raises(WrongChipError, match=advice):
        panel.start(51)
    assert panel.writes() == []


def test_any_silicon_revision_is_taken():
    panel = Wired(PANEL)
    panel.inject("id", 0xA7)
    assert panel.start(255)["current_ma"] == pytest.approx(20, rel=1e-3)


def test_two_nacks_are_retried_and_a_third_is_an_error():
    panel = Wired(PANEL).start(51)
    panel.inject("nack", 2)
    panel.driver.set(60)
    assert panel["registers"][0] == 60
    panel.inject("nack", 3)
    with pytest.raises(HardwareError, match=r"address 0x2c.*check the chip's power"):
        panel.driver.set(70)


@pytest.mark.parametrize(
    ("injected", "fault", "dark", "latched"),
    [
        ("over-current", "over-current", True, True),
        ("short-circuit", "fault-pin", True, True),
        ("thermal", "thermal", True, False),
        ("string-fault", "string-fault", False, False),
        ("multiple-string-fault", "multiple-string-fault", False, False),
    ],
)
def test_the_fault_register(injected, fault, dark, latched):
    panel = Wired(PANEL).start(51)
    panel.inject(injected)
    status = panel.driver.poll()
    assert (set(status.faults), status.dark, status.latched) == ({fault}, dark, latched)
    panel.inject(injected, 0)
    panel.driver.restart()
    assert panel.driver.poll().faults == set()
    assert panel["current_ma"] == panel["peak_ma"] == pytest.approx(4, rel=1e-3)


def test_without_en_a_restart_goes_over_smbus():
    panel = Wired(PANEL, enable_gpio=None).start(51)
    panel.inject("short-circuit")
    panel.inject("short-circuit", 0)
    panel.writes()
    panel.driver.restart()
    assert panel.writes() == [(0x01, 0x04), (0x01, 0x05)]
    assert panel["current_ma"] > 0


def test_a_healthy_chip_is_not_blinked_by_a_restart():
    panel = Wired(PANEL).start(51)
    panel.writes()
    panel.driver.restart()
    assert panel.writes() == []


def test_dpst_multiplies_by_the_pin():
    panel = Wired(PANEL, interface="dpst").start(255)
    panel.inject("pwm-duty", 40)
    assert panel["registers"][1] == 0x01
    assert panel["current_ma"] == pytest.approx(8, rel=1e-3)


def test_dpst_holds_a_channel_of_ours_high():
    panel = Wired(PANEL, interface="dpst", pwm="pwmchip0:0").start(51)
    assert {("period", 100_000), ("duty_cycle", 100_000)} <= set(panel.writes())


@pytest.mark.parametrize("chip", ["tps61195", "max17061"])
def test_pwm_mode_over_smbus_sets_the_duty_before_it_switches_on(chip):
    panel = Wired(PANEL, chip=chip, interface="pwm", pwm="pwmchip0:0").start(1)
    assert panel.writes()[-1] == (0x01, 0x03)
    assert panel["peak_ma"] == pytest.approx(panel.chip.current_ma(1))
    panel.driver.set(1000)
    assert panel.writes() == [("duty_cycle", 100_000)]


@pytest.mark.parametrize(
    ("dimming", "frequency_hz", "percent"),
    [
        *(("no-delay", hz, least) for hz, least in [(200, 1), (5000, 1), (5001, 4), (10_000, 4)]),
        *(("direct", hz, least) for hz, least in [(200, 0.5), (201, 1), (1000, 1), (1001, 2)]),
        *(("direct", hz, least) for hz, least in [(2000, 2), (5000, 5), (1e4, 10), (2e4, 20)]),
        ("analog", 20_000, 1),
    ],
)
def test_the_lowest_duty_is_that_of_tables_3_and_4(dimming, frequency_hz, percent):
    keys = dict(interface="pwm", i2c_bus=None, pwm="pwmchip0:0", pwm_frequency_hz=frequency_hz)
    panel = Wired(PANEL, dimming=dimming, **keys).start(1)
    assert panel["current_ma"] == pytest.approx(20 * percent / 100, rel=2e-3)
    assert panel["breaches"] == []


def test_the_max17061_has_its_own_id_and_current():
    panel = Wired(PANEL, chip="max17061", r_iset_ohm=200_000).start(255)
    assert panel["current_ma"] == panel.chip.current_ma(255) == pytest.approx(20)
    assert panel["breaches"] == []
