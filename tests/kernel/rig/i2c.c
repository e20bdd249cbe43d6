// SPDX-License-Identifier: GPL-2.0
/*
 * A second way to reach i2c-stub's chips. Unlike i2c-stub's own adapter, this one can refuse
 * transfers, be unplugged while it is open, and come back under another number.
 */
#include <linux/i2c.h>
#include <linux/module.h>

#include "rig.h"

static struct device *board;
static struct i2c_adapter adapter, *stub;
static u32 stub_bus, refusals;

static int transfer(struct i2c_adapter *unused, u16 address, unsigned short flags, char direction,
		    u8 command, int size, union i2c_smbus_data *data)
{
	if (refusals) {
		refusals--;
		return -ENXIO;
	}
	return i2c_smbus_xfer(stub, address, flags, direction, command, size, data);
}

static u32 functionality(struct i2c_adapter *unused)
{
	return i2c_get_functionality(stub);
}

static const struct i2c_algorithm algorithm = {
	.smbus_xfer = transfer,
	.functionality = functionality,
};

/* The value is the bus number; 0 unplugs, which waits until nobody has the bus open. */
static int plug(void *unused, u64 number)
{
	int error;

	if (stub) {
		i2c_del_adapter(&adapter);
		i2c_put_adapter(stub);
		stub = NULL;
	}
	if (!number)
		return 0;

	stub = i2c_get_adapter(stub_bus);
	if (!stub)
		return -ENODEV;
	adapter = (struct i2c_adapter) {
		.owner = THIS_MODULE,
		.name = "rig bridge",
		.algo = &algorithm,
		.dev.parent = board,
		.nr = number,
	};
	error = i2c_add_numbered_adapter(&adapter);
	if (error) {
		i2c_put_adapter(stub);
		stub = NULL;
	}
	return error;
}
DEFINE_DEBUGFS_ATTRIBUTE(plug_operations, NULL, plug, "%llu\n");

void rig_i2c_init(struct device *parent, struct dentry *controls)
{
	board = parent;
	debugfs_create_file_unsafe("i2c_plug", 0200, controls, NULL, &plug_operations);
	debugfs_create_u32("i2c_stub_bus", 0600, controls, &stub_bus);
	debugfs_create_u32("i2c_refusals", 0600, controls, &refusals);
}

void rig_i2c_exit(void)
{
	plug(NULL, 0);
}
