"""The first boot of two: record Linux's pwm_bl, then import the tree. See ../../run-arm."""

import json
import tomllib
from functools import partial
from pathlib import Path

import service
from shell import eventually, read_number, run, write_number
from sweep import LIGHTS, RECORD, sweep


def test_pwm_bl_drives_every_light():
    Path("/etc/modules-load.d/pins.conf").write_text("wledd_pins\n")
    run("modprobe", "wledd_pins")
    record = {}
    for light in LIGHTS:
        device = Path("/sys/class/backlight", light)
        eventually(device.exists, seconds=60)
        maximum = read_number(device / "max_brightness")
        record[light] = sweep(light, maximum, partial(write_number, device / "brightness"))
        assert record[light]["on"] and record[light]["off"]
    RECORD.write_text(json.dumps(record))


def test_the_running_tree_is_imported_and_handed_over():
    service.systemctl("stop")
    config = run("wledctl", "import", "/sys/firmware/fdt", "--dtb", "/root/handed-over.dtb")
    print(config)
    assert set(tomllib.loads(config)["backlight"]) == set(LIGHTS)
    service.CONFIG.write_text(config + "\n")
