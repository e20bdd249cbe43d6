// SPDX-License-Identifier: GPL-2.0
/* A two-channel PWM chip that records every state applied to it. */
#include <linux/module.h>
#include <linux/pwm.h>
#include <linux/slab.h>
#include <linux/version.h>

#include "rig.h"

#define CHANNELS 2

static struct device *board;
static struct pwm_chip *chip;
static bool no_polarity;

static int apply(struct pwm_chip *unused, struct pwm_device *channel, const struct pwm_state *state)
{
	bool inversed = state->polarity == PWM_POLARITY_INVERSED;

	if (inversed && no_polarity)
		return -EINVAL;
	rig_event("pwm %u %llu %llu %d %d", channel->hwpwm, state->period, state->duty_cycle,
		  state->enabled, inversed);
	return 0;
}

static const struct pwm_ops operations = {
	.apply = apply,
};

#if LINUX_VERSION_CODE < KERNEL_VERSION(6, 9, 0)
static struct pwm_chip *pwmchip_alloc(struct device *parent, unsigned int channels, size_t extra)
{
	struct pwm_chip *made = kzalloc(sizeof(*made) + extra, GFP_KERNEL);

	if (!made)
		return ERR_PTR(-ENOMEM);
	made->dev = parent;
	made->npwm = channels;
	return made;
}

#define pwmchip_put kfree
#endif

static int plug(void *unused, u64 wanted)
{
	struct pwm_chip *made;
	int error;

	if (chip) {
		pwmchip_remove(chip);
		pwmchip_put(chip);
		chip = NULL;
	}
	if (!wanted)
		return 0;

	made = pwmchip_alloc(board, CHANNELS, 0);
	if (IS_ERR(made))
		return PTR_ERR(made);
	made->ops = &operations;
	error = pwmchip_add(made);
	if (error)
		pwmchip_put(made);
	else
		chip = made;
	return error;
}
DEFINE_DEBUGFS_ATTRIBUTE(plug_operations, NULL, plug, "%llu\n");

void rig_pwm_init(struct device *parent, struct dentry *controls)
{
	board = parent;
	debugfs_create_file_unsafe("pwm_plug", 0200, controls, NULL, &plug_operations);
	debugfs_create_bool("pwm_no_polarity", 0600, controls, &no_polarity);
}

void rig_pwm_exit(void)
{
	plug(NULL, 0);
}
