"""A PWM channel's polarity and period, judged by the light that the model gives."""

import errno

import pytest

from samples import NOTEBOOK, SCREEN, Wired
from wledd.ports.errors import HardwareError


def found(keys=SCREEN, has_polarity=True, state=(), **more):
    """A light whose channel was left in this state, and the channel."""
    chip = Wired(keys, **more)
    channel = chip.hardware.pwm(chip.chip.signal.channel)
    for attribute, value in dict(state).items():
        channel.write(attribute, value)
    channel.has_polarity = has_polarity
    chip.inject("forget")
    return chip, channel


def in_suspend_ma(chip, channel):
    chip.driver.set(0)
    channel.suspend()
    current_ma = chip["current_ma"]
    channel.resume()
    return current_ma


@pytest.mark.parametrize("inverted", [False, True])
@pytest.mark.parametrize("polarity", ["normal", "inversed"])
def test_a_disabled_channel_gets_the_true_polarity(caplog, inverted, polarity):
    chip, channel = found(state=dict(period=500, polarity=polarity), pwm_inverted=inverted)
    assert chip.start(100)["peak_ma"] == pytest.approx(2)
    assert in_suspend_ma(chip, channel) == 0
    assert caplog.text == ""


def test_a_lit_channel_is_complemented_until_it_goes_off():
    state = dict(period=1_000_000, duty_cycle=900_000, enable=1)
    chip, channel = found(state=state, pwm_inverted=True)
    assert chip.start(200).writes() == [("duty_cycle", 800_000)]
    assert in_suspend_ma(chip, channel) == 0
    chip.driver.set(200)
    assert chip["current_ma"] == pytest.approx(4)


def test_an_enable_line_hides_the_change_of_polarity():
    state = dict(period=1_000_000, duty_cycle=900_000, enable=1)
    chip, channel = found(state=state, pwm_inverted=True, enable_gpio="gpiochip0:1")
    chip.start(100).driver.set(0)
    assert (channel.read("polarity"), chip["peak_ma"]) == ("inversed", pytest.approx(2))


@pytest.mark.parametrize(("line", "lit_ma", "warnings"), [(None, 20, 1), ("gpiochip0:1", 0, 0)])
def test_a_controller_without_polarity_is_complemented(caplog, line, lit_ma, warnings):
    chip, channel = found(has_polarity=False, pwm_inverted=True, enable_gpio=line)
    chip.start(100).start(100).driver.set(0)
    assert chip["peak_ma"] == pytest.approx(2)
    assert in_suspend_ma(chip, channel) == lit_ma
    assert caplog.text.count("full brightness in suspend") == warnings


def test_a_polarity_that_is_only_refused_at_enable_is_taken_back():
    chip, channel = found(pwm_inverted=True)
    write = channel.write

    def picky(attribute, value):
        if attribute == "enable" and channel.state["polarity"] == "inversed":
            raise OSError(errno.EOPNOTSUPP, "")
        write(attribute, value)

    channel.write = picky
    assert chip.start(100)["current_ma"] == chip["peak_ma"] == pytest.approx(2)


def test_a_timing_that_is_refused_leaves_an_inverted_light_dark():
    chip, channel = found(state=dict(period=9, enable=1, duty_cycle=9), pwm_inverted=True)
    write = channel.write

    def picky(attribute, value):
        if (attribute, value) == ("enable", 1):
            raise OSError(errno.EINVAL, "")
        write(attribute, value)

    channel.write = picky
    with pytest.raises(HardwareError, match="refuses this timing"):
        chip.start(100)
    assert chip["current_ma"] == 0


@pytest.mark.parametrize("code", [0, 1, 50, 500, 999, 1000])
@pytest.mark.parametrize(("old_hz", "new_hz"), [(20_000, 1000), (1000, 20_000), (4e6, 3e6)])
@pytest.mark.parametrize("complemented", [False, True])
def test_a_change_of_frequency_does_not_flash(complemented, old_hz, new_hz, code):
    keys = SCREEN | dict(pwm_inverted=complemented)
    old, _ = found(keys, has_polarity=False, pwm_frequency_hz=old_hz)
    old.start(code).inject("forget")
    old.chip, before_ma = Wired(keys, pwm_frequency_hz=new_hz).chip, old["current_ma"]
    old.driver = old.chip.driver(old.ports)
    after_ma = old.start(code)["current_ma"]
    assert (old["period_ns"], after_ma) == (
        round(1e9 / new_hz),
        pytest.approx(old.chip.current_ma(code)),
    )
    assert old["peak_ma"] <= max(before_ma, after_ma, 0.4 * complemented) + 1e-9
    assert ("enable", 0) not in old.writes()


def test_the_steps_of_a_complemented_change_keep_the_minimum_pulse():
    state = dict(period=50_000, duty_cycle=45_000, enable=1)
    chip, _ = found(NOTEBOOK, False, state, pwm_inverted=True)
    assert chip.start(100)["breaches"] == []


def test_a_pulse_too_short_for_the_controller_is_lengthened_but_off_stays_nearly_dark():
    chip, channel = found(pwm_period_ns=255, curve="linear")
    write, shortest = channel.write, 8

    def picky(attribute, value):
        if attribute == "duty_cycle" and value < shortest:
            raise OSError(errno.EINVAL, "")
        write(attribute, value)

    channel.write = picky
    assert chip.start(2)["high_ns"] == 8
    shortest = 9
    with pytest.raises(HardwareError, match="refuses this timing"):
        chip.driver.set(0)
