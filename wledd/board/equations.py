"""The boost converter equations that the three TPS datasheets share. SI units throughout.

Numbers in brackets are the equations' in the TPS61165 (revision E) and TPS61195 datasheets.
"""

import math

MAX_JUNCTION_C = 125.0


def boost_duty(vin: float, vout: float) -> float:
    """The share of each cycle for which a lossless converter's switch is on."""
    return 1 - vin / vout


def ripple_current_a(vin: float, vout: float, inductance: float, frequency: float) -> float:
    """Peak to peak in the inductor [1; 10]. The TPS61165 counts the diode's drop in `vout`."""
    return 1 / (inductance * frequency * (1 / (vout - vin) + 1 / vin))


def input_current_a(vin: float, vout: float, iout: float, efficiency: float) -> float:
    """The inductor's DC current [3; 9]."""
    return vout * iout / (vin * efficiency)


def peak_current_a(mean: float, ripple: float) -> float:
    """In the inductor. Under half the ripple, the current stops for a part of each cycle."""
    return mean + ripple / 2 if mean >= ripple / 2 else math.sqrt(2 * mean * ripple)


def max_output_current_a(
    vin: float, vout: float, limit: float, ripple: float, efficiency: float
) -> float:
    """What is left under the switch's current limit [2]."""
    mean = limit - ripple / 2 if limit >= ripple else limit**2 / (2 * ripple)
    return vin * mean * efficiency / vout


def output_charge_c(vin: float, vout: float, iout: float, frequency: float) -> float:
    """The output capacitance times its ripple voltage [4; 12]."""
    return (vout - vin) * iout / (vout * frequency)


def divided_threshold_v(threshold: float, top: float, bottom: float) -> float:
    """The output voltage that puts `threshold` on the OVP pin [-; 5 and 6]."""
    return threshold * (1 + top / bottom)


def max_dissipation_w(ambient: float, theta_ja: float) -> float:
    """[8]"""
    return (MAX_JUNCTION_C - ambient) / theta_ja
