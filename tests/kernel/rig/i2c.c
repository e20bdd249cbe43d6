// SPDX-License-Identifier: GPL-2.0
/*
 * A second way to reach i2c-stub's chips. Unlike i2c-stub's own adapter, this one can refuse
 * transfers, be unplugged while it is open, and come back under another number. It also does plain I2C
 * and can hold a chip for one of Linux's own drivers, with what a device tree would tell it.
 */
#include <linux/i2c.h>
#include <linux/module.h>
#include <linux/platform_data/lm3630a_bl.h>
#include <linux/platform_data/lp855x.h>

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

/* Only the two shapes that regmap sends for byte registers: a write, and a write then a read. */
static int plain_transfer(struct i2c_adapter *bridge, struct i2c_msg *messages, int count)
{
	bool reads = count == 2 && messages[0].len == 1 && messages[1].len == 1;
	union i2c_smbus_data data;
	int error;

	if (!reads && !(count == 1 && messages[0].len == 2))
		return -EOPNOTSUPP;
	data.byte = reads ? 0 : messages[0].buf[1];
	error = transfer(bridge, messages[0].addr, 0, reads ? I2C_SMBUS_READ : I2C_SMBUS_WRITE,
			 messages[0].buf[0], I2C_SMBUS_BYTE_DATA, &data);
	if (error)
		return error;
	if (reads)
		messages[1].buf[0] = data.byte;
	return count;
}

static u32 functionality(struct i2c_adapter *unused)
{
	return i2c_get_functionality(stub) | I2C_FUNC_I2C;
}

static const struct i2c_algorithm algorithm = {
	.master_xfer = plain_transfer,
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

/* The chip goes when the bridge is unplugged. */
static int add_chip(const char *type, u16 address, void *data)
{
	struct i2c_board_info info = { .addr = address, .platform_data = data };

	if (!stub)
		return -ENODEV;
	strscpy(info.type, type, sizeof(info.type));
	return PTR_ERR_OR_ZERO(i2c_new_client_device(&adapter, &info));
}

/* From the highest byte: the part number's last digit, dev-ctrl, a rom-addr and its rom-val. */
static int add_lp855x(void *unused, u64 value)
{
	static struct lp855x_platform_data data;
	static struct lp855x_rom_data setting;
	char type[] = "lp8550";

	type[5] += (u8)(value >> 24);
	setting = (struct lp855x_rom_data) { .addr = value >> 8, .val = value };
	data = (struct lp855x_platform_data) {
		.name = "lp855x",
		.device_control = value >> 16,
		.size_program = 1,
		.rom_data = &setting,
	};
	return add_chip(type, 0x2c, &data);
}
DEFINE_DEBUGFS_ATTRIBUTE(lp855x_operations, NULL, add_lp855x, "%llu\n");

/* The value is the number of lights. Bank A is linear; bank B, if it is a light, exponential. */
static int add_lm3630a(void *unused, u64 lights)
{
	static struct lm3630a_platform_data data = {
		.leda_ctrl = LM3630A_LEDA_ENABLE_LINEAR,
		.leda_max_brt = LM3630A_MAX_BRIGHTNESS,
		.ledb_max_brt = LM3630A_MAX_BRIGHTNESS,
	};

	data.ledb_ctrl = lights == 2 ? LM3630A_LEDB_ENABLE : LM3630A_LEDB_ON_A;
	return add_chip(LM3630A_NAME, 0x36, &data);
}
DEFINE_DEBUGFS_ATTRIBUTE(lm3630a_operations, NULL, add_lm3630a, "%llu\n");

void rig_i2c_init(struct device *parent, struct dentry *controls)
{
	board = parent;
	debugfs_create_file_unsafe("i2c_plug", 0200, controls, NULL, &plug_operations);
	debugfs_create_file_unsafe("i2c_add_lp855x", 0200, controls, NULL, &lp855x_operations);
	debugfs_create_file_unsafe("i2c_add_lm3630a", 0200, controls, NULL, &lm3630a_operations);
	debugfs_create_u32("i2c_stub_bus", 0600, controls, &stub_bus);
	debugfs_create_u32("i2c_refusals", 0600, controls, &refusals);
}

void rig_i2c_exit(void)
{
	plug(NULL, 0);
}
