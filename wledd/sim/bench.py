"""Builds the board that a config describes out of models. Only wiring and straps are read."""

from collections.abc import Callable
from functools import partial
from typing import Any

from wledd.chips.base import Chip
from wledd.config import LightConfig
from wledd.ports.gpio import Pin
from wledd.ports.wiring import GpioLine, I2cAddress, LineMode, PwmChannel
from wledd.sim.lm36 import Lm3627xModel, Lm3692xModel
from wledd.sim.model import Model
from wledd.sim.ports import SimulatedI2c, SimulatedPwm, Wire
from wledd.sim.pwm import PwmModel, Tps61185Model
from wledd.sim.tps61165 import Tps61165Model
from wledd.sim.tps61195 import Tps61195Model


def _recipe(chip: Chip) -> "partial[Any]":
    wiring, board = chip.connections(), chip.board
    has_enable = wiring.get("enable_gpio") is not None
    fault_level = getattr(chip, "fault_level", True)
    if chip.name == "tps61165":
        ctrl = wiring.get("ctrl_gpio")
        open_drain = isinstance(ctrl, GpioLine) and ctrl.mode is LineMode.OPEN_DRAIN
        per_string_ohm = board.r_set_ohm and board.r_set_ohm * (board.strings or 1)
        return partial(Tps61165Model, per_string_ohm, open_drain)
    if chip.name == "tps61185":
        r_fpwmo_ohm = board.r_fpwmo_ohm if getattr(chip, "programmed_hz", None) else None
        return partial(Tps61185Model, board.r_iset_ohm, r_fpwmo_ohm, has_enable, fault_level)
    if chip.name in ("tps61195", "max17061"):
        return partial(
            Tps61195Model,
            maxim=chip.name == "max17061",
            r_iset_ohm=board.r_iset_ohm,
            dimming=getattr(chip, "dimming", ""),
            smbus="i2c_address" in wiring,
            has_enable=has_enable,
        )
    if chip.name.startswith("lm"):
        kind: Callable[..., Model] = Lm3692xModel if chip.name[4] == "9" else Lm3627xModel
        return partial(kind, int(chip.name[6]), has_enable, float(chip.modulated))
    min_on_ns = getattr(getattr(chip, "signal", None), "min_on_ns", 0)
    return partial(PwmModel, chip.full_scale_ma, min_on_ns, has_enable, fault_level)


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
