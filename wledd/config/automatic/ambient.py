"""[backlight.NAME.ambient]: the level follows the light in the room."""

from collections.abc import Iterator
from typing import NamedTuple

from wledd.config.automatic.grown import Grown
from wledd.config.automatic.points import (
    Points,
    Quantity,
    as_points,
    as_sensor,
    describe_points,
    doubt_dots,
)
from wledd.config.automatic.scale import Scale
from wledd.tables.table import Table, as_percent

# What a sensor can report. Anything beyond is its way of saying that it has failed.
LUX_RANGE = (0, 1_000_000)
LUX = Quantity(
    "lux",
    "lux",
    LUX_RANGE,
    '[[0, "5%"], [10000, "100%"]]',
    brightens=True,
    never="give a lower level for more light",
)
LONGEST_WAIT_S = 3600


class Response(NamedTuple):
    """How much the light must change, and for how long, before the level follows."""

    # Too dim a screen cannot be read, so brightening is quick. A hand can take seconds to pass.
    brighten_after_s: float = 1.0
    darken_after_s: float = 4.5
    threshold_percent: float = 50.0
    threshold_lux: float = 5.0  # near darkness, a sensor's noise is several times its reading


USUAL = Response()


class _Curve(NamedTuple):
    sensor: str
    points: Points


class AmbientConfig(Grown, _Curve):
    response: Response = USUAL


def read(table: Table, scale: Scale) -> AmbientConfig:
    default = ((0, scale.level("5%")), (10_000, scale.level("100%")))
    sensor, points = (
        table.parsed("sensor", as_sensor, "auto"),
        table.parsed("points", lambda value: as_points(value, scale, LUX), default),
    )
    response = Response(
        table.number("brighten_after_s", 0, LONGEST_WAIT_S, USUAL.brighten_after_s),
        table.number("darken_after_s", 0, LONGEST_WAIT_S, USUAL.darken_after_s),
        table.parsed("threshold", lambda value: as_percent(value, 1), USUAL.threshold_percent),
        table.number("threshold_lux", *LUX_RANGE, USUAL.threshold_lux),
    )
    table.finish()
    doubt_dots(table, "points", LUX)
    levels = [level for _, level in points]
    scale.doubt_counts(table, "points", levels)
    if len({scale.curve.code(_lit(level, scale)) for level in levels}) == 1:
        table.warn("points", "can do nothing: the light is as bright at the first as at the last")
    return AmbientConfig(sensor, points, response=response)


def describe(config: AmbientConfig, scale: Scale) -> Iterator[str]:
    brighten_s, darken_s, percent, lux = config.response
    yield "follows the " + (
        "first light sensor that works" if config.sensor == "auto" else f"sensor {config.sensor}"
    )
    yield describe_points(tuple((x, _lit(y, scale)) for x, y in config.points), scale, LUX)
    yield f"brightens after {brighten_s:g} s and darkens after {darken_s:g} s"
    yield f"once the light changes by {percent:g} % and {lux:g} lux"


def _lit(level: int, scale: Scale) -> int:
    """The sensor never switches the light off."""
    return max(level, scale.min_level, 1)
