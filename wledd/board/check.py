"""A board's figures, each beside its limits."""

from collections.abc import Iterator
from dataclasses import dataclass

from wledd.board import equations
from wledd.board.converter import UNLIMITED, Converter, Range
from wledd.board.parts import Board


@dataclass(frozen=True)
class Figure:
    name: str
    value: float | None  # None if the config lacks what it takes
    unit: str = ""
    limits: Range = UNLIMITED
    advice: str = ""  # what it means to be outside the limits, or what is lacking

    @property
    def margin_percent(self) -> float | None:
        """To the nearer limit; negative outside it."""
        low, high = self.limits
        if self.value is None:
            return None
        margins = [(self.value - low) / abs(low)] if low else []
        margins += [(high - self.value) / abs(high)] if high else []
        return round(100 * min(margins), 6) if margins else None

    @property
    def outside(self) -> bool:
        return (self.margin_percent or 0) < 0


def _scaled(value: float | None, factor: float) -> float | None:
    return None if value is None else value * factor


def _given(board: Board, chip: Converter) -> Iterator[Figure]:
    for name, value, unit, limits in (
        ("lowest input voltage", board.vin_min_v, "V", chip.vin_v),
        ("highest input voltage", board.vin_max_v, "V", chip.vin_v),
        ("strings", board.strings, "", (None, chip.max_strings)),
        ("LEDs per string", board.leds_per_string, "", (None, chip.max_leds_per_string)),
        ("inductor", board.inductor_uh, "µH", chip.inductor_uh),
        ("input capacitor", board.c_in_uf, "µF", chip.c_in_uf),
        ("output capacitor", board.c_out_uf, "µF", chip.c_out_uf),
        ("ambient temperature", board.ambient_max_c, "°C", (None, chip.max_ambient_c)),
    ):
        if value is not None:
            yield Figure(name, value, unit, limits)


def _frequencies(chip: Converter) -> Iterator[Figure]:
    low, high = chip.switching_range_hz
    limits = (_scaled(low, 1e-3), _scaled(high, 1e-3))
    if chip.switching_hz:
        yield Figure("switching frequency", chip.switching_hz / 1e3, "kHz", limits)
    if chip.dimming_hz:
        yield Figure("dimming frequency", chip.dimming_hz, "Hz", chip.dimming_range_hz)


def _voltages(board: Board, chip: Converter, vout: float | None) -> Iterator[Figure]:
    if vout:
        advice = "a boost converter cannot go below its input, nor above its rating"
        yield Figure("string voltage", vout, "V", (board.vin_max_v, chip.max_vout_v), advice)
    else:
        yield Figure("string voltage", None, advice="needs leds_per_string and led_vf_v")
    if chip.clamp_v:
        advice = "under the string voltage the LEDs stay dim; over the rating the switch is at risk"
        yield Figure("OVP clamp", chip.clamp_v, "V", (vout, chip.max_vout_v), advice)
    if chip.shutoff_v:
        yield Figure("OVP shut-off", chip.shutoff_v, "V", (vout, None))
    if vout and chip.startup_s:
        yield Figure("start-up time", max(chip.startup_s(vout), 0) * 1e3, "ms")


def _power_stage(
    board: Board, chip: Converter, vout: float | None, iout: float | None
) -> Iterator[Figure]:
    """At the worst case: the lowest input and the full load."""
    vin, frequency = board.vin_min_v, chip.switching_hz
    if not (vin and vout and iout and frequency and board.inductor_uh and vout > vin):
        needs = (
            "needs vin_min_v, inductor_uh, the LED current, the switching frequency "
            "and a string voltage above the input"
        )
        yield Figure("power stage", None, advice=needs)
        return
    efficiency = _scaled(board.efficiency_percent, 0.01) or chip.efficiency
    diode = chip.diode_vf_v if board.diode_vf_v is None else board.diode_vf_v
    ripple = equations.ripple_current_a(vin, vout + diode, board.inductor_uh * 1e-6, frequency)
    peak = equations.input_current_a(vin, vout, iout, efficiency) + ripple / 2
    yield Figure("inductor ripple", ripple, "A")
    advice = "the switch's current limit can cut in"
    yield Figure("peak inductor current", peak, "A", (None, chip.switch_limit_a), advice)
    if board.inductor_saturation_a:
        limits = (peak * chip.saturation_factor, None)
        advice = "the inductor can saturate"
        yield Figure("inductor saturation", board.inductor_saturation_a, "A", limits, advice)
    for name, limit in (
        ("maximum output current", chip.switch_limit_a),
        ("maximum output current, typical", chip.typical_switch_limit_a),
    ):
        if limit:
            most = equations.max_output_current_a(vin, vout, limit, ripple, efficiency)
            advice = "the converter cannot feed the LEDs at the lowest input"
            yield Figure(name, most * 1e3, "mA", (iout * 1e3, None), advice)
    charge_nc = equations.output_charge_c(vin, vout, iout, frequency) * 1e9
    if board.c_out_uf:
        yield Figure("output ripple", charge_nc / board.c_out_uf, "mV", (None, board.ripple_mv))
    if board.ripple_mv:
        needed = charge_nc / board.ripple_mv
        yield Figure("output capacitor needed", needed, "µF", (None, board.c_out_uf))
    theta = board.theta_ja_c_per_w or chip.theta_ja_c_per_w
    if theta and board.ambient_max_c is not None:
        allowed = max(equations.max_dissipation_w(board.ambient_max_c, theta), 0)
        loss = vout * iout * (1 / efficiency - 1)
        advice = "the chip overheats if the converter's whole loss falls on it"
        yield Figure("thermal limit", allowed, "W", (loss, None), advice)


def check_board(
    board: Board, chip: Converter, full_scale_ma: float | None, capped_ma: float | None
) -> list[Figure]:
    """`capped_ma` is the most that the converter has to supply to a string at any instant."""
    figures = list(_given(board, chip))
    if full_scale_ma:
        figures.append(Figure("LED current", full_scale_ma, "mA", chip.current_ma))
    vout = iout = None
    if board.leds_per_string and board.led_vf_v:
        vout = board.leds_per_string * board.led_vf_v + chip.headroom_v
    strings = 1 if chip.shared_sense else board.strings or chip.max_strings
    if capped_ma and strings:
        iout = capped_ma * strings / 1e3
    return [
        *figures,
        *_frequencies(chip),
        *_voltages(board, chip, vout),
        *_power_stage(board, chip, vout, iout),
    ]
