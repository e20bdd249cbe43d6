"""Typed, range-checked access to one table of the config."""

import json
import math
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from enum import Enum
from typing import Any, NoReturn, TypeVar

D = TypeVar("D")
T = TypeVar("T")


class ConfigError(Exception):
    """The text says where, what, and what to do next."""


class Required(Enum):
    KEY = 0


REQUIRED = Required.KEY


def show(value: object) -> str:
    """A value as it would be typed, cut short."""
    if isinstance(value, dict):
        return "{…}"
    if isinstance(value, list):
        items = ["[…]" if isinstance(item, list) else show(item) for item in value[:8]]
        return f"[{', '.join(items + ['…'] * (len(value) > 8))}]"
    if isinstance(value, int) and abs(value) > 10**20:
        return "…"
    text = json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
    return text if len(text) <= 80 else text[:79] + "…"


def show_key(key: str) -> str:
    return key if re.fullmatch(r"[\w-]{1,80}", key) else show(key)


def one_of(options: Iterable[object]) -> str:
    *most, last = (show(option) for option in options)
    return f"{', '.join(most)} or {last}" if most else last


def _nearest(word: str, options: Iterable[str], cutoff: float = 0.6) -> str | None:
    from difflib import get_close_matches

    return next(iter(get_close_matches(word.strip().lower()[:80], list(options), 1, cutoff)), None)


def to_number(value: object) -> float | None:
    """A finite TOML number, or one that was put in quotes, as in "0x2C"."""
    try:
        if isinstance(value, str):
            text = value.strip().lower()
            value = int(text, 16) if text.startswith("0x") else float(text)
        if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
            return value
    except (ValueError, OverflowError):
        pass
    return None


class Table:
    """Remembers which keys were asked for, so that `finish` can refuse the rest."""

    def __init__(self, where: str, values: Mapping[str, Any]) -> None:
        self.where = where
        self._values = values
        self._asked: set[str] = set()

    def __contains__(self, key: str) -> bool:
        self._asked.add(key)
        return key in self._values

    def names(self) -> list[str]:
        return list(self._values)

    def complain(self, cause: str) -> NoReturn:
        raise ConfigError(f"{self.where}: {cause}" if self.where else cause)

    def refuse(self, key: str, cause: str) -> NoReturn:
        value = f" = {show(self._values[key])}" if key in self._values else ""
        self.complain(f"{show_key(key)}{value} {cause}")

    def forbid(self, key: str, cause: str) -> None:
        if key in self._values:
            self.refuse(key, cause)

    def missing(self, key: str, purpose: str = "") -> NoReturn:
        if typo := _nearest(key, self._values.keys() - self._asked, 0.8):
            self.complain(f"unknown key {show_key(typo)}; did you mean {key}?")
        self.complain(f"{key} is missing" + (purpose and f"; {purpose}"))

    def raw(self, key: str) -> Any:
        return self._values[key] if key in self else None

    def parsed(self, key: str, parse: Callable[[Any], T], default: D | Required) -> T | D:
        """`parse` raises ValueError with a cause that reads on from "key = value"."""
        if key not in self:
            return self.missing(key) if isinstance(default, Required) else default
        try:
            return parse(self._values[key])
        except ValueError as error:
            self.refuse(key, str(error))

    def text(self, key: str, default: D | Required) -> str | D:
        return self.parsed(key, as_text, default)

    def flag(self, key: str, default: D) -> bool | D:
        def parse(value: object) -> bool:
            word = str(value).strip().lower() if isinstance(value, str | bool) else ""
            if word not in ("true", "false"):
                raise ValueError("should be true or false")
            return word == "true"

        return self.parsed(key, parse, default)

    def choice(self, key: str, options: Collection[str], default: D | Required) -> str | D:
        return self.parsed(key, lambda value: as_choice(value, options), default)

    def number(
        self, key: str, low: float, high: float, default: D | Required, limit: str = ""
    ) -> float | D:
        """`limit` explains the range; {} in it stands for the bound that was crossed."""
        return self.parsed(key, lambda value: as_number(value, low, high, limit), default)

    def integer(
        self, key: str, low: int, high: int, default: D | Required, limit: str = ""
    ) -> int | D:
        return self.parsed(key, lambda value: as_integer(value, low, high, limit), default)

    def setting(self, key: str, values: Collection[float], default: D) -> int | D:
        """The position of the key's number among the `values` that a register field offers."""

        def parse(value: object) -> int:
            if (number := to_number(value)) is None or number not in values:
                raise ValueError(f"is not one of the chip's settings: {one_of(values)}")
            return list(values).index(number)

        return self.parsed(key, parse, default)

    def table(self, key: str) -> "Table | None":
        if key not in self:
            return None
        if not isinstance(self._values[key], dict):
            self.refuse(key, "should be a table")
        return Table(".".join(filter(None, (self.where, show_key(key)))), self._values[key])

    def finish(self, context: str = "") -> None:
        for key in self._values:
            if key not in self._asked:
                near = _nearest(key, self._asked)
                advice = f"the keys here are {', '.join(sorted(self._asked))}"
                self.complain(
                    f"unknown key {show_key(key)}{context}; "
                    + (f"did you mean {near}?" if near else advice)
                )


def as_text(value: object) -> str:
    if not isinstance(value, str):
        raise ValueError("should be text in quotes")
    if not value.strip().isprintable() or len(value) > 255:
        raise ValueError("should be printable text of at most 255 characters")
    return value.strip()


def as_choice(value: object, options: Collection[str]) -> str:
    word = value.strip().lower() if isinstance(value, str) else ""
    if word not in options:
        near = _nearest(word, options)
        raise ValueError(
            f"should be {one_of(options)}" + (f'; did you mean "{near}"?' if near else "")
        )
    return word


def as_number(value: object, low: float, high: float, limit: str = "") -> float:
    number = to_number(value)
    if number is None:
        raise ValueError(f"should be a number from {low:.10g} to {high:.10g}")
    if not low <= number <= high:
        side, bound = (
            ("below", f"minimum of {low:.10g}")
            if number < low
            else ("above", f"maximum of {high:.10g}")
        )
        raise ValueError(f"is {side} {(limit or 'the {}').format(bound)}")
    return number


def as_integer(value: object, low: int, high: int, limit: str = "") -> int:
    number = as_number(value, low, high, limit)
    if number != int(number):
        raise ValueError("should be a whole number")
    return int(number)


def as_percent(value: object, low: float) -> float:
    if not (isinstance(value, str) and value.strip().endswith("%")):
        raise ValueError('should be a percentage, such as "5%"')
    return as_number(value.strip()[:-1], low, 100, "the {}%")
