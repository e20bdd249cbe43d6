"""Builds the board that a config describes out of models. Only wiring and straps are read."""

from importlib import import_module

from wledd.chips import MODULES
from wledd.chips.base import Chip
from wledd.config.lights import LightConfig
from wledd.ports.gpio import Pin
from wledd.ports.wiring import GpioLine, I2cAddress, LineMode, PwmChannel
from wledd.sim.model import Model, Recipe
from wledd.sim.ports import SimulatedI2c, SimulatedPwm, Wire


def _recipe(chip: Chip) -> Recipe:
    """A chip's model is in the module named as its driver's, whose `recipe` says how to make it."""
    recipe: Recipe = import_module(f"wledd.sim.{MODULES[chip.name]}").recipe(chip)
    return recipe


class SimulatedHardware:
    def __init__(self, chip: Chip) -> None:
        self.model: Model = _recipe(chip)()
        self.wires: dict[GpioLine, Wire] = {}
        self._channels: dict[PwmChannel, SimulatedPwm] = {}
        inverted = getattr(getattr(chip, "signal", None), "inverted", False)
        for role, used in chip.connections().items():
            name = f"simulated {used}"
            if isinstance(used, GpioLine):
                self.wires[used] = Wire(self.model, role, name, buffered=role == "ctrl_gpio")
            elif isinstance(used, PwmChannel):
                self._channels[used] = SimulatedPwm(self.model, name, inverted)

    def i2c(self, address: I2cAddress) -> SimulatedI2c:
        return SimulatedI2c(self.model, f"simulated {address}")

    def pwm(self, channel: PwmChannel) -> SimulatedPwm:
        return self._channels[channel]

    def pin(self, line: GpioLine, level: bool) -> Pin:
        return self.wires[line].request(None if line.mode is LineMode.INPUT else level)

    def discard_if_dead(self, line: GpioLine) -> None:
        """A simulated line pins nothing."""

    def release(self) -> None:
        """Models are not shared, so nothing was claimed."""


class Bench:
    """Like a real chip, a model lives on through a reload that leaves its board alone."""

    def __init__(self) -> None:
        self._boards: dict[str, tuple[object, SimulatedHardware]] = {}

    def connect(self, light: LightConfig) -> tuple[SimulatedHardware, Model]:
        recipe = _recipe(light.chip)
        inverted = getattr(getattr(light.chip, "signal", None), "inverted", False)
        board = recipe.func, recipe.args, recipe.keywords, light.chip.connections(), inverted
        if light.name not in self._boards or self._boards[light.name][0] != board:
            self._boards[light.name] = board, SimulatedHardware(light.chip)
        hardware = self._boards[light.name][1]
        return hardware, hardware.model
