// SPDX-License-Identifier: GPL-2.0
/* For each "wledd,pins" node of a device tree, one PWM channel and two GPIO lines that record. */
#include <linux/gpio/driver.h>
#include <linux/mod_devicetable.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/pwm.h>

#include "rig.h"

struct pins {
	struct gpio_chip lines;
	unsigned long levels;
};

static int apply(struct pwm_chip *chip, struct pwm_device *channel, const struct pwm_state *state)
{
	rig_event("pins %s pwm %llu %llu %d %d", dev_name(pwmchip_parent(chip)), state->period,
		  state->duty_cycle, state->enabled, state->polarity == PWM_POLARITY_INVERSED);
	return 0;
}

static const struct pwm_ops operations = {
	.apply = apply,
};

static int line_get(struct gpio_chip *lines, unsigned int line)
{
	return test_bit(line, &container_of(lines, struct pins, lines)->levels);
}

static void line_set(struct gpio_chip *lines, unsigned int line, int value)
{
	assign_bit(line, &container_of(lines, struct pins, lines)->levels, value);
	rig_event("pins %s line %u %d", lines->label, line, !!value);
}

static int line_output(struct gpio_chip *lines, unsigned int line, int value)
{
	line_set(lines, line, value);
	return 0;
}

static int line_input(struct gpio_chip *lines, unsigned int line)
{
	return 0;
}

static int probe(struct platform_device *board)
{
	struct device *device = &board->dev;
	struct pins *pins = devm_kzalloc(device, sizeof(*pins), GFP_KERNEL);
	struct pwm_chip *chip = devm_pwmchip_alloc(device, 1, 0);

	if (!pins || IS_ERR(chip))
		return -ENOMEM;
	chip->ops = &operations;
	pins->lines = (struct gpio_chip) {
		.label = dev_name(device),
		.parent = device,
		.owner = THIS_MODULE,
		.base = -1,
		.ngpio = 2,
		.get = line_get,
		.set = line_set,
		.direction_input = line_input,
		.direction_output = line_output,
	};
	return devm_gpiochip_add_data(device, &pins->lines, NULL) ?: devm_pwmchip_add(device, chip);
}

/* No MODULE_DEVICE_TABLE: Debian's modpost for amd64 cannot read a 32-bit one. */
static const struct of_device_id nodes[] = { { .compatible = "wledd,pins" }, {} };

static struct platform_driver pins_driver = {
	.probe = probe,
	.driver = { .name = "wledd-pins", .of_match_table = nodes },
};
module_platform_driver(pins_driver);

MODULE_DESCRIPTION("Device-tree pins for wledd's kernel tests");
MODULE_LICENSE("GPL");
