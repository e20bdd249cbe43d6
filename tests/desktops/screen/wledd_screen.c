// SPDX-License-Identifier: GPL-2.0
/*
 * A display controller with one screen. Desktops treat a built-in panel and an HDMI one
 * differently, and QEMU's display adapters have neither. The picture can be read, as rows of
 * XRGB8888, from /sys/kernel/debug/dri/0/picture.
 */
#include <linux/dma-mapping.h>
#include <linux/module.h>
#include <linux/platform_device.h>
#include <linux/seq_file.h>

#include <drm/drm_atomic_helper.h>
#include <drm/drm_debugfs.h>
#include <drm/drm_drv.h>
#include <drm/drm_fbdev_shmem.h>
#include <drm/drm_fourcc.h>
#include <drm/drm_framebuffer.h>
#include <drm/drm_gem_framebuffer_helper.h>
#include <drm/drm_gem_shmem_helper.h>
#include <drm/drm_managed.h>
#include <drm/drm_probe_helper.h>
#include <drm/drm_simple_kms_helper.h>

#define WIDTH 800
#define HEIGHT 600

static bool hdmi;
module_param(hdmi, bool, 0444);
MODULE_PARM_DESC(hdmi, "The connector is HDMI-A-1, and not DSI-1");

struct screen {
	struct drm_device drm;
	struct drm_connector connector;
	struct drm_simple_display_pipe pipe;
};

static struct platform_device *board;
static struct screen *screen;

static int screen_get_modes(struct drm_connector *connector)
{
	struct drm_display_mode mode = { DRM_SIMPLE_MODE(WIDTH, HEIGHT, 203, 152) };

	mode.clock = WIDTH * HEIGHT * 60 / 1000;
	return drm_connector_helper_get_modes_fixed(connector, &mode);
}

static const struct drm_connector_helper_funcs connector_helpers = {
	.get_modes = screen_get_modes,
};

static const struct drm_connector_funcs connector_functions = {
	.reset = drm_atomic_helper_connector_reset,
	.fill_modes = drm_helper_probe_single_connector_modes,
	.destroy = drm_connector_cleanup,
	.atomic_duplicate_state = drm_atomic_helper_connector_duplicate_state,
	.atomic_destroy_state = drm_atomic_helper_connector_destroy_state,
};

static const struct drm_mode_config_funcs mode_functions = {
	.fb_create = drm_gem_fb_create,
	.atomic_check = drm_atomic_helper_check,
	.atomic_commit = drm_atomic_helper_commit,
};

DEFINE_DRM_GEM_FOPS(file_operations);

static const struct drm_driver driver = {
	DRM_GEM_SHMEM_DRIVER_OPS,
	.driver_features = DRIVER_MODESET | DRIVER_ATOMIC | DRIVER_GEM,
	.fops = &file_operations,
	.name = "wledd_screen",
	.desc = "A screen for wledd's desktop tests",
	.date = "1",
};

static int show_picture(struct seq_file *file, void *unused)
{
	struct drm_plane *plane = &screen->pipe.plane;
	struct iosys_map map[DRM_FORMAT_MAX_PLANES];
	struct drm_framebuffer *frame;
	int error;

	drm_modeset_lock(&plane->mutex, NULL);
	frame = plane->state->fb;
	error = frame ? drm_gem_fb_vmap(frame, map, NULL) : -ENODATA;
	if (!error) {
		for (int row = 0; row < HEIGHT; row++)
			seq_write(file, map->vaddr + row * frame->pitches[0], WIDTH * 4);
		drm_gem_fb_vunmap(frame, map);
	}
	drm_modeset_unlock(&plane->mutex);
	return error;
}

static int screen_register(void)
{
	static const u32 formats[] = { DRM_FORMAT_XRGB8888 };
	struct drm_device *drm;
	int error;

	screen = devm_drm_dev_alloc(&board->dev, &driver, struct screen, drm);
	if (IS_ERR(screen))
		return PTR_ERR(screen);
	drm = &screen->drm;
	error = drmm_mode_config_init(drm);
	if (error)
		return error;
	drm->mode_config.max_width = drm->mode_config.max_height = 4096;
	drm->mode_config.preferred_depth = 24;
	drm->mode_config.funcs = &mode_functions;

	drm_connector_helper_add(&screen->connector, &connector_helpers);
	error = drm_connector_init(drm, &screen->connector, &connector_functions,
				   hdmi ? DRM_MODE_CONNECTOR_HDMIA : DRM_MODE_CONNECTOR_DSI) ?:
		drm_simple_display_pipe_init(drm, &screen->pipe, NULL, formats,
					     ARRAY_SIZE(formats), NULL, &screen->connector);
	if (error)
		return error;
	drm_mode_config_reset(drm);
	drm_debugfs_add_file(drm, "picture", show_picture, NULL);
	error = drm_dev_register(drm, 0);
	if (!error)
		drm_fbdev_shmem_setup(drm, 32);
	return error;
}

static int __init screen_init(void)
{
	int error;

	board = platform_device_register_simple("wledd-screen", PLATFORM_DEVID_NONE, NULL, 0);
	if (IS_ERR(board))
		return PTR_ERR(board);
	error = dma_coerce_mask_and_coherent(&board->dev, DMA_BIT_MASK(64)) ?: screen_register();
	if (error)
		platform_device_unregister(board);
	return error;
}

static void __exit screen_exit(void)
{
	drm_dev_unplug(&screen->drm);
	drm_atomic_helper_shutdown(&screen->drm);
	platform_device_unregister(board);
}

module_init(screen_init);
module_exit(screen_exit);

MODULE_DESCRIPTION("A screen for wledd's desktop tests");
MODULE_LICENSE("GPL");
