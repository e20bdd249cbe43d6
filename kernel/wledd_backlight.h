/* SPDX-License-Identifier: GPL-2.0 WITH Linux-syscall-note */
/*
 * The interface of /dev/wledd-backlight.
 *
 * Each open file can own one backlight device, which lasts until the file's
 * last close. Until it has one, read() and WLEDD_BACKLIGHT_REPORT give ENODEV.
 */
#ifndef WLEDD_BACKLIGHT_H
#define WLEDD_BACKLIGHT_H

#include <linux/ioctl.h>
#include <linux/types.h>

#define WLEDD_BACKLIGHT_VERSION		1
#define WLEDD_BACKLIGHT_NAME_SIZE	64
#define WLEDD_BACKLIGHT_NAME_PREFIX	"wledd-"
#define WLEDD_BACKLIGHT_MAX_DEVICES	128

#define WLEDD_BACKLIGHT_LINEAR		1
#define WLEDD_BACKLIGHT_NON_LINEAR	2

#define WLEDD_BACKLIGHT_POWER_ON	0
#define WLEDD_BACKLIGHT_POWER_OFF	4

/*
 * name is the prefix and at least one more byte, with no slash or control
 * character. connector is empty, or a name in /sys/class/drm such as
 * "card0-DSI-1", which becomes the parent. If that connector goes away the
 * device goes with it and returns with it; the file works throughout.
 * Both strings end in a zero byte.
 *
 * Errors: EINVAL, EEXIST (name in use), ENODEV (no such connector), EBUSY (this
 * file has a device already), ENOSPC (too many devices).
 */
struct wledd_backlight_create {
	__u32 version;
	__u32 max_brightness;	/* 1 to INT_MAX */
	__u32 brightness;
	__u32 scale;
	char name[WLEDD_BACKLIGHT_NAME_SIZE];
	char connector[WLEDD_BACKLIGHT_NAME_SIZE];
};

/* Send a uevent and wake pollers of actual_brightness. */
#define WLEDD_BACKLIGHT_NOTIFY		(1u << 0)

/*
 * The daemon's state. It never comes back as a request, and it leaves alone
 * a field for which a request is still unread.
 */
struct wledd_backlight_report {
	__u32 brightness;
	__u32 actual_brightness;
	__u32 power;
	__u32 flags;
};

#define WLEDD_BACKLIGHT_CHANGED_BRIGHTNESS	(1u << 0)
#define WLEDD_BACKLIGHT_CHANGED_POWER		(1u << 1)

/* What read() gives: the newest values, and which were written since the last read. */
struct wledd_backlight_request {
	__u32 changed;
	__u32 brightness;
	__u32 power;
};

#define WLEDD_BACKLIGHT_CREATE	_IOW('W', 0xB0, struct wledd_backlight_create)
#define WLEDD_BACKLIGHT_REPORT	_IOW('W', 0xB1, struct wledd_backlight_report)

#endif
