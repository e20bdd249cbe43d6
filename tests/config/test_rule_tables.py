"""The ambient, idle and thermal tables."""

import re

import pytest

from samples import LAPTOP, PANEL, PHONE, light, toml
from wledd.config import lights
from wledd.config.report import report
from wledd.tables.table import ConfigError

LIMITS = [[60, "100%"], [80, "30%"]]
SWITCH = dict(chip="gpio", enable_gpio="gpiochip0:1")
AMBIENT, IDLE = "[backlight.panel.ambient]\n", "[backlight.panel.idle]\n"
HEAT = '[backlight.panel.thermal]\nsensor = "cpu"\n'


@pytest.fixture
def check(tmp_path):
    """What --check prints, with runs of spaces as one."""

    def check(text, chip=PANEL):
        (path := tmp_path / "wledd.toml").write_text(toml(panel=chip) + text)
        return re.sub(" +", " ", "\n".join(report("f", lights.load(str(path)))))

    return check


def test_the_defaults_and_both_ways_to_write_a_level():
    config = light(PANEL, ambient={}, idle=dict(dim_after_s=0.5))
    assert config.ambient == ("auto", ((0, 13), (10_000, 255)))
    assert config.ambient.response == (1, 4.5, 50, 5)
    assert config.idle == (0.5, 26, 0, False, ("*",))
    assert (config.idle.presence, config.idle.lift_for_s) == (None, 0)
    thermal = dict(sensor="cpu-thermal", limits=[[60, "100%"], [80.5, 40]])
    assert light(PANEL, thermal=thermal).thermal == ("cpu-thermal", ((60, 255), (80.5, 40)))


@pytest.mark.parametrize(
    ("table", "keys", "complaint"),
    [
        ("ambient", dict(sensr="auto"), "did you mean sensor"),
        ("ambient", dict(sensor="./lux"), "a path that starts with /"),
        ("ambient", dict(points=[[0, 5]]), "two or more pairs"),
        ("ambient", dict(points=[0, 5]), "two or more pairs"),
        ("ambient", dict(points=[[5, 1], [5, 9]]), "rising order"),
        ("ambient", dict(points=[[-1, 1], [5, 9]]), r"has \[-1, 1\], in which a value is below"),
        ("ambient", dict(points=[[0, 1], [5, "120%"]]), "is above the maximum of 100%"),
        ("ambient", dict(points=[[0, 9], [5, 1]]), "never give a lower level for more light"),
        ("ambient", dict(threshold=50), "should be a percentage"),
        ("ambient", dict(darken_after_s=-1), "below the minimum"),
        ("idle", {}, "give dim_after_s or off_after_s"),
        ("idle", dict(dim_after_s=60, off_after_s=30), "should be above dim_after_s"),
        ("idle", dict(off_after_s=30, dim_to=5), "needs dim_after_s"),
        ("idle", dict(dim_after_s=30, dim_to=0), "use off_after_s"),
        ("idle", dict(dim_after_s=30, inputs=[3]), "list of device names"),
        ("idle", dict(swallow_waking_touch=True, inputs=[]), "no device"),
        ("thermal", dict(limits=LIMITS), "sensor is missing"),
        ("thermal", dict(sensor="auto", limits=LIMITS), "give its name"),
        ("thermal", dict(sensor="x", limits=[[60000, 9], [80000, 1]]), "maximum of 200"),
        ("thermal", dict(sensor="x", limits=[[60, 1], [80, 9]]), "never allow a higher level"),
    ],
)
def test_a_mistake_is_refused_with_its_place(table, keys, complaint):
    with pytest.raises(ConfigError, match=rf"backlight\.light\.{table}.*{complaint}"):
        light(PANEL, **{table: keys})


def test_check_says_what_each_table_will_do(check):
    text = check(
        f"{AMBIENT}darken_after_s = 10\nbrighten_after_s = 2\n"
        'threshold = "20%"\nthreshold_lux = 1\n'
        f'{IDLE}dim_after_s = 60\noff_after_s = 300\ninputs = ["Goodix*"]\n'
        f'{HEAT}limits = [[60, "100%"], [80, 51], [90, 0]]\n'
    )
    assert (
        """
 ambient follows the first light sensor that works
 5.1 % at 0 lux, 100 % at 10000 lux
 brightens after 2 s and darkens after 10 s
 once the light changes by 20 % and 1 lux
 idle at most 10 % after 60 s without input
 off after 300 s without input
 woken by "Goodix*"
 thermal follows the sensor cpu
 at most 100 % at 60 °C, 20 % at 80 °C, off at 90 °C
"""
        in text
    )
    assert text.endswith("f is valid")


def test_a_number_is_no_share_of_a_range_that_is_not_yet_known(check):
    text = check(f'{HEAT}limits = [[60, "100%"], [80, 400]]', LAPTOP)
    assert "100 % at 60 °C, level 400 at 80 °C\nf is valid" in text


@pytest.mark.parametrize(
    ("chip", "text", "warning"),
    [
        (PHONE, HEAT + "limits = [[60, 100], [80, 30]]", 'of 2047, which is 4.9 %.* "100%"'),
        (PANEL, HEAT + "limits = [[60, 100], [80, 30]]", "of 255, which is 39 %"),
        (LAPTOP, HEAT + "limits = [[60, 100], [80, 30]]", "of the device's range"),
        (PHONE, HEAT + 'limits = [[60, "100%"], [80, 30]]', 'write "30%"'),
        (PHONE, AMBIENT + "points = [[0, 5], [1000, 100]]", 'write "100%"'),
        (PHONE, IDLE + "dim_after_s = 5\ndim_to = 10", 'write "10%"'),
        (PHONE, IDLE + "dim_after_s = 5\ndim_to = 1", None),
        (PHONE, HEAT + "limits = [[60, 2047], [80, 30]]", None),
        (PANEL, HEAT + 'limits = [[60, "100%"], [80, 30]]', None),
        (PANEL, AMBIENT + 'points = [[0, 9], [10.000, "100%"]]', "as 10 lux.* meant 10000"),
        (PANEL, AMBIENT + 'points = [[0.125, 9], [10.5, "100%"]]', None),
        (SWITCH, HEAT + 'limits = [[60, "100%"], [80, "50%"]]', "can do nothing.* on or off"),
        (SWITCH, HEAT + 'limits = [[60, "100%"], [80, 0]]', None),
        (SWITCH, IDLE + "dim_after_s = 5", "can do nothing.* use off_after_s"),
        (SWITCH, IDLE + "off_after_s = 5", None),
        (SWITCH, AMBIENT, "can do nothing"),
        (PANEL, HEAT + 'limits = [[60, "100%"], [80, 255]]', "can do nothing"),
        (PANEL, f'min_brightness = "100%"\n{IDLE}dim_after_s = 5', "can do nothing"),
    ],
)
def test_a_table_that_will_not_do_what_it_seems_to_is_warned_of(check, chip, text, warning):
    warnings = re.findall(r"warning: line \d+: (.*)", check(text, chip))
    assert len(warnings) == bool(warning)
    assert all(re.search(warning, each) for each in warnings)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        (HEAT + "limits = [[140F, 100%], [176 °F, 20%]]", "100 % at 60 °C, 20 % at 80 °C"),
        (HEAT + "limits = [[60C, 100%], [80 °C, 20%]]", "100 % at 60 °C, 20 % at 80 °C"),
        (AMBIENT + "points = [[0 lux, 20%], [1k, 100%]]", "20 % at 0 lux, 100 % at 1000 lux"),
        (IDLE + "off_after_s = 2h", "off after 7200 s"),
    ],
)
def test_a_unit_is_converted(check, text, meaning):
    assert meaning in check(text)


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        (IDLE + "off_after_s = 1m", "did you mean off_after_s = 60?"),
        (IDLE + "off_after_s = 2 weeks", "should be a number from 0 to 604800"),
        (HEAT + "limits = [[333K, 9], [353K, 1]]", "should be a number from -60 to 200"),
        (AMBIENT + "points = [[0, 1], [100 fc, 9]]", "should be a number from 0 to 1000000"),
        (AMBIENT + "points = [[0, 1], [100, 5], [10.000, 9]]", "if you meant 10000, write that"),
        ("fade_ms = 1k", "did you mean fade_ms = 1000?"),
        (
            "ambient = true",
            "[backlight.panel.ambient] instead, as a line below this table's other keys",
        ),
        ("ambient = false", "leave the line out to do without it"),
        ("[ambient]", "write it as [backlight.panel.ambient]"),
        ("[idle]\noff_after_s = 5", "write it as [backlight.panel.idle]"),
        ("[backlight.thermal]", "write it as [backlight.panel.thermal]"),
    ],
)
def test_advice_drops_no_unit_and_names_the_header(check, text, ending):
    with pytest.raises(ConfigError, match=f"{re.escape(ending)}$"):
        check(text)
