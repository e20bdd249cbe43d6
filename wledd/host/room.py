"""Gives a light the controls that its config asks for, on the sensors and input that all share."""

from collections.abc import Iterator
from functools import partial
from time import monotonic
from typing import TYPE_CHECKING

from wledd.bus.inhibitors import Inhibitors
from wledd.config.rules import IdleConfig
from wledd.host.companions import Companion, Context
from wledd.names import AMBIENT, IDLE, THERMAL

if TYPE_CHECKING:
    from wledd.host.sampler import Sampler


def controls(context: Context) -> Iterator[Companion]:
    config, extend = context.light.config, context.device.extend
    if config.ambient:
        from wledd.host.ambient_control import AmbientControl

        sampler = _sampler(context, "lux", config.ambient.sensor)
        extend(AMBIENT, ambient := AmbientControl(context, config.ambient, sampler))
        yield ambient
    if config.idle:
        yield _idle(context, config.idle)
    if config.thermal:
        from wledd.host.thermal_control import ThermalControl

        sampler = _sampler(context, "temperature", config.thermal.sensor)
        extend(THERMAL, thermal := ThermalControl(context, config.thermal, sampler))
        yield thermal


def _idle(context: Context, config: IdleConfig) -> Companion:
    from wledd.host.idle_control import IdleControl

    inputs, shared = None, context.shared
    if config.inputs and not context.simulated:
        from wledd.host.inputs import Inputs

        inputs = shared.setdefault("inputs", Inputs())
    inhibitors = shared.setdefault(f"inhibitors {context.light.name}", Inhibitors())
    control = IdleControl(context, config, inputs, inhibitors)
    context.device.extend(IDLE, control)
    context.device.on_unblank = control.stir
    context.device.stimuli["touch"] = lambda _: control.hear(monotonic(), control.swallowing)
    return control


def _sampler(context: Context, quantity: str, name: str) -> "Sampler":
    if (key := f"{quantity} {name}") not in context.shared:
        context.shared[key] = _new_sampler(quantity, name, context.simulated)
    sampler: Sampler = context.shared[key]
    if context.simulated:
        from wledd.sim.surroundings import set_reading

        context.device.stimuli[quantity] = partial(set_reading, sampler)
    return sampler


def _new_sampler(quantity: str, name: str, simulated: bool) -> "Sampler":
    from wledd.host.sampler import Sampler
    from wledd.host.sensor_proxy import SharedLightSensor
    from wledd.host.sensors import HeatSensor, Sensor
    from wledd.light import ambient, thermal

    is_light = quantity == "lux"
    kind: type[Sensor] = SharedLightSensor if is_light else HeatSensor
    if simulated:
        from wledd.sim.surroundings import SimulatedHeat, SimulatedLight

        kind = SimulatedLight if is_light else SimulatedHeat
    return Sampler(kind(name), ambient.PERIOD_S if is_light else thermal.PERIOD_S)
