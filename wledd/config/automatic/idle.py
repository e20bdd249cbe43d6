"""[backlight.NAME.idle]: the light rests while nobody uses the machine."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from wledd.chips.common.connections import read_line
from wledd.config.automatic.grown import Grown
from wledd.config.automatic.scale import Scale
from wledd.ports.wiring import BIASES, GpioLine, LineMode
from wledd.tables.table import Table, as_text, show

LONGEST_IDLE_S = 7 * 24 * 3600
USUAL_LIFT_S = 60


class _Idling(NamedTuple):
    dim_after_s: float  # 0: never
    dim_level: int
    off_after_s: float  # 0: never
    swallow: bool
    inputs: tuple[str, ...]  # globs for the names of input devices


class IdleConfig(Grown, _Idling):
    presence: GpioLine | None = None
    lift_for_s: float = 0  # how long a touch lifts a scheduled 0


def read(table: Table, scale: Scale) -> IdleConfig:
    config = IdleConfig(
        dim_after_s=table.number("dim_after_s", 0, LONGEST_IDLE_S, 0),
        dim_level=table.parsed("dim_to", scale.level, scale.level("10%")),
        off_after_s=table.number("off_after_s", 0, LONGEST_IDLE_S, 0),
        swallow=table.flag("swallow_waking_touch", False),
        inputs=table.parsed("inputs", _names, ("*",)),
        presence=_presence(table),
    )
    lift_s = min(config.off_after_s or USUAL_LIFT_S, USUAL_LIFT_S)
    lift_s = table.number("lift_for_s", 0, LONGEST_IDLE_S, lift_s)
    if "schedule" in scale.tables:
        config = config._replace(lift_for_s=lift_s)
    elif "lift_for_s" in table:
        table.warn("lift_for_s", "can do nothing: this light has no schedule")
    table.finish()
    idles = config.dim_after_s or config.off_after_s
    if not (idles or config.swallow or config.lift_for_s):
        table.complain("nothing would happen; give dim_after_s or off_after_s, in seconds")
    if not idles:
        table.forbid("presence_gpio", "only holds idling off; give dim_after_s or off_after_s")
    if 0 < config.off_after_s <= config.dim_after_s:
        table.refuse("off_after_s", "should be above dim_after_s; both count from the last input")
    if not config.dim_after_s and "dim_after_s" not in table:
        table.forbid("dim_to", "needs dim_after_s, which says when to dim")
    if not config.dim_level:
        table.refuse("dim_to", "would switch the light off; use off_after_s for that")
    if config.swallow and not config.inputs:
        table.refuse("inputs", "leaves swallow_waking_touch no device; name one")
    if config.dim_after_s and scale.is_on_or_off:
        table.warn("dim_after_s", "can do nothing: this light is on or off; use off_after_s")
    elif config.dim_after_s:
        scale.doubt_limits(table, "dim_to", [max(config.dim_level, scale.min_level)])
    return config


def describe(config: IdleConfig, scale: Scale) -> Iterator[str]:
    if config.dim_after_s:
        level = scale.show(max(config.dim_level, scale.min_level))
        yield f"at most {level} after {config.dim_after_s:g} s without input"
    if config.off_after_s:
        yield f"off after {config.off_after_s:g} s without input"
    devices = "any input device" if "*" in config.inputs else " or ".join(map(show, config.inputs))
    swallowed = "; the waking touch is swallowed" * config.swallow
    yield f"woken by {devices or 'D-Bus and wledctl' + ' only' * (not config.presence)}{swallowed}"
    if line := config.presence:
        yield ", ".join([f"kept awake by the presence sensor on {line}", *line.traits])
    if config.lift_for_s:
        yield f"a touch lifts a scheduled 0 for {config.lift_for_s:g} s"


def _presence(table: Table) -> GpioLine | None:
    if (line := read_line(table, "presence_gpio", LineMode.INPUT)) is None:
        table.forbid("presence_bias", "needs presence_gpio")
        return None
    active_low = table.flag("presence_active_low", False)
    return replace(line, active_low=active_low, bias=table.choice("presence_bias", BIASES, None))


def _names(value: object) -> tuple[str, ...]:
    names = value if isinstance(value, list) else [value]
    if not all(isinstance(name, str) and name.strip() for name in names):
        raise ValueError('should be a list of device names, such as ["Goodix*"]')
    return tuple(map(as_text, names))
