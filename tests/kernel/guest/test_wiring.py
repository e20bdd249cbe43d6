"""Supply switches, shared and active-low lines, and PWM polarity, on a real kernel."""

import json

import pytest
import service
from shell import attempt, eventually, run, write_number
from test_suspend import holds_a_delay_lock, suspend

import rig

pytestmark = pytest.mark.usefixtures("board")

MS = 1_000_000
BARE = {"chip": "pwm", "enable_gpio": None, "fault_gpio": None}
SEQUENCED = BARE | {
    "supply_gpio": "LED_SUPPLY",
    "enable_gpio": "LED_EN_N",
    "enable_active_low": True,
    "supply_delay_ms": 15,
    "enable_delay_ms": 10,
    "disable_delay_ms": 10,
}
SUPPLY = {"supply_gpio": "LED_SUPPLY"}
SWITCHED = {"chip": "gpio", "ctrl_gpio": None, "enable_gpio": "LAMP_CTRL"}


@pytest.fixture(autouse=True)
def plain_controllers():
    yield
    service.release_everything()
    for name in ("gpio_deaf", "pwm_no_polarity"):
        rig.control(name, 0)
    rig.control("pwm_plug", 1)  # a new controller, with normal polarity
    run("udevadm", "settle")


def reload(journal, **lights):
    service.configure(**lights)
    service.systemctl("reload")
    eventually(lambda: bool(journal.lines_with("reloaded:")))


def assert_came_on():
    supply, enable = rig.edges("LED_SUPPLY")[-1], rig.edges("LED_EN_N")[-1]
    pulse = next(state for state in rig.pwm_states(supply.ns) if state.high_ns)
    assert (supply.high, enable.high) == (True, False)
    assert pulse.ns - supply.ns >= 15 * MS
    assert enable.ns - pulse.ns >= 10 * MS


def assert_went_off():
    supply, enable = rig.edges("LED_SUPPLY")[-1], rig.edges("LED_EN_N")[-1]
    pulse = rig.pwm_states(enable.ns)[0]
    assert (supply.high, enable.high, pulse.high_ns) == (False, True, 0)
    assert enable.ns + 10 * MS <= pulse.ns < supply.ns


@pytest.mark.every_kernel
def test_a_supply_and_an_active_low_enable_keep_their_order_and_survive_a_restart(journal):
    service.start(notebook=SEQUENCED)
    assert_came_on()
    service.set_power("notebook", 4)
    assert_went_off()
    service.set_power("notebook", 0)
    assert_came_on()

    rig.forget_events()
    service.systemctl("restart")
    reload(journal, notebook=SEQUENCED | {"on_stop": "off"})
    assert rig.events("edge") == rig.pwm_states() == []
    service.systemctl("stop")
    assert_went_off()


def test_a_shared_line_is_active_while_any_light_needs_it():
    service.start(lamp=SWITCHED | SUPPLY, notebook=BARE | SUPPLY)
    assert service.get("lamp", "MaxBrightness") == 1
    service.set_level("lamp", 0)
    service.systemctl("restart")
    assert [edge.high for edge in rig.edges("LED_SUPPLY")] == [True]

    service.set_level("lamp", 1)
    service.set_level("notebook", 0)
    assert [edge.high for edge in rig.edges("LED_SUPPLY")] == [True]
    assert rig.is_high("LAMP_CTRL")
    service.set_level("lamp", 0)
    assert not rig.is_high("LED_SUPPLY")


# See test_hotplug.py for what Linux 6.1 does with a controller that is removed while in use.
@pytest.mark.every_kernel
@pytest.mark.not_on_linux("6.1.")
def test_a_shared_line_returns_with_its_controller():
    service.start(lamp=SWITCHED | SUPPLY, notebook=BARE | SUPPLY)
    rig.control("gpio_plug", 0)
    rig.control("gpio_plug", 1)
    eventually(lambda: rig.is_high("LED_SUPPLY") and rig.is_high("LAMP_CTRL"))
    for name in ("lamp", "notebook"):
        eventually(lambda name=name: service.get(name, "Faults"), [])
        service.set_level(name, 0)
    assert not rig.is_high("LED_SUPPLY")


def test_an_open_drain_line_is_never_pushed_high():
    flags = {"enable_gpio": "LAMP_CTRL_OD", "enable_open_drain": True, "enable_bias": "pull-up"}
    service.start(lamp=SWITCHED | flags)
    for level in (0, 1):
        service.set_level("lamp", level)
        assert rig.is_high("LAMP_CTRL_OD") == level
    assert rig.events("pushed") == []


def test_a_write_that_the_controller_loses_is_an_error():
    service.start(lamp=SWITCHED)
    rig.control("gpio_deaf", 1)
    result = attempt("wledctl", "set", "0")
    assert result.returncode and "does not go low" in result.stderr
    rig.control("gpio_deaf", 0)
    eventually(lambda: rig.is_high("LAMP_CTRL"), False)


@pytest.mark.every_kernel
def test_a_lit_channel_keeps_its_polarity_until_it_is_off_and_is_then_dark_in_suspend():
    write_number(rig.pwm_chip() / "export", 0)
    for name, value in {"period": MS, "duty_cycle": MS // 2, "enable": 1}.items():
        write_number(rig.pwm_chip() / "pwm0" / name, value)
    rig.forget_events()
    service.start(notebook=BARE | {"pwm_inverted": True, "default_brightness": 100})
    assert [(state.enabled, state.high_ns) for state in rig.pwm_states()] == [(True, 900_000)]

    eventually(holds_a_delay_lock)
    asleep = suspend(lose_power=False)
    eventually(lambda: rig.pwm_states()[-1].high_ns, 900_000)
    disabled = [state for state in rig.pwm_states(asleep) if not state.enabled]
    assert {state.high_ns for state in disabled} == {MS}


def test_a_controller_without_polarity_is_complemented_with_a_warning(journal):
    rig.control("pwm_no_polarity", 1)
    keys = BARE | {"pwm_inverted": True, "default_brightness": 50}
    service.start(notebook=keys | {"pwm_frequency_hz": 2000})
    assert rig.pwm_states()[-1].high_ns == 475_000
    checks = json.loads(attempt("wledctl", "--json", "doctor").stdout)["checks"]
    assert [check["status"] for check in checks if "in suspend" in check["detail"]] == ["warn"]

    rig.forget_events()
    reload(journal, notebook=keys | {"pwm_frequency_hz": 200})
    assert rig.pwm_states()[-1].high_ns == 4_750_000
    assert min(state.high_ns / state.period_ns for state in rig.pwm_states()) >= 0.9499
    assert len(journal.lines_with("in suspend")) == 1


def test_a_short_period_and_a_ceiling_are_kept_to_the_nanosecond():
    curve = {"curve": "linear", "max_brightness": 254, "max_duty": "99.61%"}
    service.start(notebook=BARE | curve | {"pwm_frequency_hz": None, "pwm_period_ns": 255})
    for level in (1, 100, 254):
        service.set_level("notebook", level)
        assert rig.pwm_states()[-1][1:4] == (255, level, True)
