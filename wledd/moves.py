"""Keeps the module paths of earlier releases working. wledctl imports this file: keep it light."""

from __future__ import annotations

import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any
else:
    ModuleType = type(sys)

# An old module, and the modules that now hold its names; or "module:name", and where that is now.
# A module that still exists finds its lost names here with `__getattr__ = forwarder(__name__)`.
MOVES = {
    "wledd.backlight": "wledd.light.controller wledd.light.writer",
    "wledd.backlight:Backlight": "wledd.light.controller:Light",
    "wledd.bus.wire": "wledd.bus.splitter wledd.bus.shortcuts wledd.bus.codec",
    "wledd.ctl.marshal": "wledd.bus.codec",
    "wledd.check": "wledd.config.report",
    "wledd.chips.keys": "wledd.chips.connections",
    "wledd.chips.lm36": "wledd.chips.lm36_keys wledd.chips.register_chip",
    "wledd.config": "wledd.config.lights",
    "wledd.ctl.curve": "wledd.ctl.bringup.curve",
    "wledd.ctl.device_checks": "wledd.ctl.bringup.device_checks",
    "wledd.ctl.diagnostics": "wledd.ctl.bringup.diagnostics",
    "wledd.ctl.doctor": "wledd.ctl.bringup.doctor",
    "wledd.ctl.probe": "wledd.ctl.bringup.probe",
    "wledd.ctl.svg": "wledd.ctl.bringup.svg",
    "wledd.ctl.trace": "wledd.ctl.bringup.trace",
    "wledd.ctl.waveform": "wledd.ctl.bringup.waveform",
    "wledd.curves": "wledd.light.curves",
    "wledd.event_loop": "asyncio",
    "wledd.fade": "wledd.light.fade",
    "wledd.faults": "wledd.chips.faults wledd.light.health",
    "wledd.handover": "wledd.light.handover",
    "wledd.health": "wledd.light.health",
    "wledd.lights": "wledd.host.lights",
    "wledd.link": "wledd.light.link",
    "wledd.link:POLL": "wledd.light.link:Chore.POLL",
    "wledd.link:RESTART": "wledd.light.link:Chore.RESTART",
    "wledd.link:VERIFY": "wledd.light.link:Chore.VERIFY",
    "wledd.log": "wledd.host.log",
    "wledd.mailbox": "wledd.light.link",
    "wledd.ports.ports": "wledd.ports.hardware",
    "wledd.sim.lm36": "wledd.sim.lm3692x wledd.sim.lm3627x",
    "wledd.sim.pwm": "wledd.sim.tps61185",
    "wledd.state": "wledd.light.state wledd.light.state_file",
    "wledd.table": "wledd.config.table",
    "wledd.terminal": "wledd.host.terminal",
    "wledd.toml_file": "wledd.config.toml_file",
}


def _load(module: str) -> ModuleType:
    __import__(module)
    return sys.modules[module]


def _find(old: str, name: str) -> tuple[object, str]:
    """What holds an old module's `name` now, and what it is called there."""
    if renamed := MOVES.get(f"{old}:{name}"):
        module, _, path = renamed.partition(":")
        outer, _, name = path.rpartition(".")
        return getattr(_load(module), outer) if outer else _load(module), name
    if not name.startswith("__"):
        for home in map(_load, MOVES.get(old, "").split()):
            if name in vars(home):
                return home, name
    raise AttributeError(f"module {old!r} has no attribute {name!r}")


def forwarder(old: str) -> Callable[[str], Any]:
    def forward(name: str) -> Any:
        from importlib.util import find_spec

        # `from package import module` asks for the attribute first, and must get no other answer.
        if "__path__" in vars(sys.modules[old]) and find_spec(f"{old}.{name}"):
            raise AttributeError(name)
        return getattr(*_find(old, name))

    return forward


class _MovedModule(ModuleType):
    """Reads and writes go to the new home, so patching a constant by its old name still works."""

    def __getattr__(self, name: str) -> Any:
        return getattr(*_find(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        try:
            setattr(*_find(self.__name__, name), value)
        except AttributeError:
            super().__setattr__(name, value)

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        prefix = f"{self.__name__}:"
        names = {key.removeprefix(prefix) for key in MOVES if key.startswith(prefix)}
        for home in map(_load, MOVES[self.__name__].split()):
            names.update(name for name in vars(home) if not name.startswith("__"))
        return {name: getattr(self, name) for name in names}


class _Importer:
    """Comes last on sys.meta_path, so it is asked only for modules that have no file."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        if name not in MOVES:
            return None
        from importlib.machinery import ModuleSpec

        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """Each name is loaded when it is asked for."""


def install() -> None:
    sys.meta_path.append(_Importer())
