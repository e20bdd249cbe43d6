"""What every I2C chip with settings does with a supply switch, and with its PWM pin."""

import pytest

from samples import BIAS, Wired
from wledd.ports.errors import HardwareError

WIRING = dict(i2c_bus=1, enable_gpio="gpiochip0:1", supply_gpio="gpiochip0:2")
# Each with a register that a bootloader has changed.
FOUND = {
    "lm36923": (0x13, 0x79),
    "lm36274": (0x11, 0x74),
    "lm3630a": (0x02, 0x08),
    "lp8550": (0xA1, 0x03),
    "lp8556": (0xA1, 0x0F),
    "lp8557": (0x11, 0x02),
}


def lines(chip):
    return [each for each in chip.writes() if str(each[0]).endswith("_gpio")]


def left_on(part, registers, **more):
    """As a bootloader leaves it."""
    chip = Wired(WIRING, chip=part, **more)
    for line in (chip.chip.supply, chip.chip.enable):
        chip.ports.switch(line, "").on()
    chip.model.registers.update(registers)
    return chip


@pytest.mark.parametrize("part", FOUND)
def test_the_lines_are_switched_in_order(part):
    chip = Wired(WIRING, chip=part).start(9)
    assert lines(chip) == [("supply_gpio", 1), ("enable_gpio", 1)]
    chip.driver.set(0)
    assert lines(chip) == [("enable_gpio", 0), ("supply_gpio", 0)]
    assert not chip.start(0).driver.poll().was_reset
    with pytest.raises(HardwareError, match="powered down"):
        chip.driver.registers()
    chip.driver.set(20)
    assert (chip["effective_code"], chip["breaches"]) == (20, [])


@pytest.mark.parametrize("part", FOUND)
def test_a_start_in_the_dark_reads_the_bootloaders_settings_before_it_powers_down(part):
    register, value = FOUND[part]
    chip = left_on(part, {register: value}).start(0)
    assert not chip["supplied"]
    chip.driver.set(9)
    assert chip["registers"][register] == value


@pytest.mark.parametrize("first", [0, 9])
@pytest.mark.parametrize("bias", [BIAS, None])
def test_an_lm3627x_whose_rails_are_up_keeps_its_power(bias, first):
    tablet = left_on("lm36274", {0x09: 0x9E}, bias=bias).start(first)
    tablet.driver.set(0)
    assert (tablet["effective_code"], tablet["vpos_v"], tablet["breaches"]) == (0, 5.5, [])


@pytest.mark.parametrize("part", [part for part in FOUND if part != "lm3630a"])
def test_a_pwm_pin_that_is_at_full_duty_in_suspend_does_not_light_the_chip(part):
    chip = Wired(dict(chip=part, i2c_bus=1, pwm_input="only", pwm="pwmchip0:0", pwm_inverted=True))
    channel = chip.hardware.pwm(chip.chip.signal.channel)
    channel.has_polarity = False
    chip.start(500).driver.set(0)
    channel.suspend()
    assert (chip.model.duty, chip["current_ma"]) == (1, 0)
    channel.resume()
    assert chip.start(500)["current_ma"] > 0
