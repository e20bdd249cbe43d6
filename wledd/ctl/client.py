"""The daemon, as wledctl sees it."""

from __future__ import annotations

from wledd.ctl.connection import DRIVER, DRIVER_PATH, ERROR, ERROR_NAME, TIMEOUT_S, Connection
from wledd.ctl.errors import Failure
from wledd.names import BUS_NAME, DEVICE, MANAGER, PROPERTIES, ROOT_PATH

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

NOT_RUNNING = ("ServiceUnknown", "NameHasNoOwner", "NoReply", "TimedOut")


class Light:
    def __init__(self, name: str, path: str, level: int, max_level: int, fade_ms: int) -> None:
        self.name = name
        self.path = path
        self.level = level
        self.max_level = max_level
        self.fade_ms = fade_ms


class Refusal(Failure):
    def __init__(self, name: str, text: str) -> None:
        super().__init__(text)
        self.name = name.rpartition(".")[2]


def is_glob(pattern: str | None) -> bool:
    return any(char in (pattern or "") for char in "*?[")


class Client:
    def __init__(self, session: bool) -> None:
        self._which = "session" if session else "system"
        try:
            self.connection = Connection(session)
        except OSError as error:
            raise Failure(
                f"cannot reach the {self._which} bus ({error}); start D-Bus, or check its address"
            ) from None

    def call(
        self,
        path: str,
        interface: str,
        member: str,
        signature: str = "",
        *body: Any,
        name: str = BUS_NAME,
        timeout_s: float = TIMEOUT_S,
    ) -> Any:
        try:
            reply = self.connection.call(name, path, interface, member, signature, body, timeout_s)
        except TimeoutError:
            raise Failure("wledd does not answer; try `wledctl doctor`") from None
        except OSError as error:
            raise Failure(f"the {self._which} bus has gone ({error}); try again") from None
        if reply.kind != ERROR:
            return reply.body
        error_name = reply.fields[ERROR_NAME]
        text = str(reply.body[0]) if reply.body else error_name
        if error_name.endswith(NOT_RUNNING) or ".Spawn." in error_name or "systemd1" in error_name:
            text = f"wledd is not running on the {self._which} bus; start it, or `wledctl doctor`"
        raise Refusal(error_name, text)

    def ask_bus(self, member: str, argument: str) -> Any:
        return self.call(DRIVER_PATH, DRIVER, member, "s", argument, name=DRIVER)

    def lights(self, pattern: str | None) -> list[Light]:
        """Those that match, or without a pattern the first."""
        lights = [Light(*row) for row in self.call(ROOT_PATH, MANAGER, "List")[0]]
        if pattern is None:
            return lights[:1]
        chosen = [each for each in lights if each.name == pattern]
        if not chosen and is_glob(pattern):
            from fnmatch import fnmatchcase

            chosen = [each for each in lights if fnmatchcase(each.name, pattern)]
        if not chosen:
            names = ", ".join(each.name for each in lights)
            raise Failure(f'no light matches "{pattern}"; choose from: {names}')
        return chosen

    def properties(self, light: Light) -> dict[str, Any]:
        (variants,) = self.call(light.path, PROPERTIES, "GetAll", "s", DEVICE)
        return {name: value for name, (_, value) in variants.items()}
