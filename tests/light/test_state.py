import asyncio
import errno
import json
import os

import pytest

from rig import until
from samples import PANEL, toml
from wledd.light import state
from wledd.light.state import SavedLevels

# As the first release wrote it. This must open in every later one.
VERSION_1 = """{
 "version": 1,
 "lights": {
  "panel": {"brightness": 51, "max_brightness": 255},
  "elsewhere": {"brightness": 7, "max_brightness": 31}
 }
}
"""


def save(box, text):
    box.state_dir.mkdir(exist_ok=True)
    (box.state_dir / "state.json").write_text(text)


def saved(box):
    return json.loads((box.state_dir / "state.json").read_text())


def test_format_1_opens_whole(box):
    save(box, VERSION_1)
    assert box.start(toml(panel=PANEL)).ctl("get") == "51\n"
    box.ctl("set", "52")
    assert box.stop() == 0
    released, lights = json.loads(VERSION_1)["lights"], saved(box)["lights"]
    assert (saved(box)["version"], lights["elsewhere"]) == (1, released["elsewhere"])
    assert (lights["panel"]["brightness"], lights["panel"]["earlier"]) == (52, [released["panel"]])


def test_stopping_while_blanked_restores_the_level_lit(box, bus):
    box.start(toml(panel=PANEL)).ctl("set", "200")
    box.ctl("off")
    box.stop()
    box.start()
    assert (bus.get("panel", "ActualBrightness"), bus.get("panel", "BlPower")) == (200, 0)


@pytest.mark.parametrize(
    ("level", "floor", "restored"), [(0, None, 3), (1, None, 3), (0, 0, 0), (9, "10%", 26)]
)
def test_the_floor(box, level, floor, restored):
    save(box, VERSION_1.replace("51", str(level)))
    assert box.start(toml(panel=PANEL | dict(restore_floor=floor))).ctl("get") == f"{restored}\n"


def test_the_level_survives_a_change_of_curve_and_bus(box):
    save(box, VERSION_1)
    box.start(toml(panel=PANEL | dict(i2c_bus=7, curve="cie1931", max_brightness=1000)))
    assert box.ctl("get") == "200\n"


@pytest.mark.parametrize(
    ("text", "kept_as"),
    [
        *((text, "damaged") for text in ("", "\0" * 99, "[]", "[" * 99_999, VERSION_1[:60])),
        *((VERSION_1.replace("51", bad), "damaged") for bad in ("-1", "999", '"5"', "null")),
        ('{"version": 2}', "v2"),
    ],
    ids=range(10),
)
def test_a_file_that_cannot_be_used_costs_a_warning_and_is_kept(box, text, kept_as):
    save(box, text)
    assert box.start(toml(panel=PANEL)).ctl("get") == "128\n"
    box.ctl("set", "9")
    box.stop()
    assert box.log.count(f"state.json.{kept_as}") == 1
    assert (box.state_dir / f"state.json.{kept_as}").read_text() == text
    assert saved(box)["lights"]["panel"]["brightness"] == 9


def test_a_folder_that_cannot_be_written_costs_a_warning(box):
    box.state_dir.write_text("a file in the folder's place")
    box.start(toml(panel=PANEL)).ctl("set", "9")
    assert box.stop() == 0
    assert box.log.count("the level is not saved") == 1


@pytest.mark.parametrize("cause", [errno.ENOSPC, errno.EROFS])
async def test_a_failed_write_leaves_the_old_file_and_warns_once(
    tmp_path, monkeypatch, caplog, cause
):
    def fail(fd):
        raise OSError(cause, os.strerror(cause))

    (tmp_path / "state.json").write_text(VERSION_1)
    levels = SavedLevels(str(tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        for level in (1, 2):
            levels.put("panel", level, 255)
            await levels.flush()
    assert (tmp_path / "state.json").read_text() == VERSION_1
    assert caplog.text.count(os.strerror(cause)) == 1
    await levels.flush()
    assert SavedLevels(str(tmp_path)).get("panel") == (2, 255)


async def test_changes_are_saved_soon_but_rarely(tmp_path, monkeypatch):
    monkeypatch.setattr(state, "DELAY_S", 0.01)
    levels = SavedLevels(str(tmp_path))
    levels.put("panel", 1, 255)
    await until((tmp_path / "state.json").exists)
    for level in range(2, 30):
        levels.put("panel", level, 255)
        await asyncio.sleep(0.005)
    assert SavedLevels(str(tmp_path)).get("panel") == (1, 255)


# Real ports, on a bus that no machine has.
ABSENT = dict(chip="tps61195", i2c_bus=987_654, default_brightness="5%")


def level_at_start(box, keys, flags, then=None):
    level = int(box.start(toml(panel=keys), flags=flags).ctl("get"))
    if then:
        box.run("wledctl", "set", then)
    box.stop()
    return level


def test_a_level_belongs_to_its_chip_and_to_real_or_simulated_hardware(box):
    other = ABSENT | dict(chip="max17061")
    runs = [(ABSENT, ["--simulate"], "255"), (ABSENT, [], "200"), (other, [], "100")]
    assert [level_at_start(box, *run) for run in runs] == [13, 13, 13]
    assert [level_at_start(box, *run[:2]) for run in runs] == [255, 200, 100]


def test_a_released_level_outlasts_a_simulation_and_then_belongs_to_the_real_chip(box):
    save(box, VERSION_1)
    assert level_at_start(box, ABSENT, ["--simulate"], then="255") == 51
    assert level_at_start(box, ABSENT, []) == 51
    assert level_at_start(box, ABSENT | dict(chip="max17061"), []) == 13


async def test_a_reload_to_another_chip_starts_at_its_default(rig):
    light, _ = await rig.one(PANEL)
    light.set_level(255)
    light, _ = await rig.one(PANEL, chip="max17061", default_brightness="5%")
    assert light.actual == 13


async def test_only_a_kept_level_is_saved(rig, tmp_path):
    light, _ = await rig.one(PANEL)
    light.set_level(200)
    light.set_level(0, keep=False)
    light.dim(5)
    await rig.lights.stop()
    assert json.loads((tmp_path / "state.json").read_text())["lights"]["light"]["brightness"] == 200
    rig.new_daemon()
    assert (await rig.one(PANEL))[0].actual == 200
