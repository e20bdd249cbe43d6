"""Reads a text with very long lists in a fraction of tomllib's time.

A megabyte holds half a million items only if most are repeats, so each is parsed once.
"""

import re
import tomllib
from typing import Any

from wledd.config import syntax
from wledd.config.table import ConfigError, show

RUN = r"""(?<=[\[,])((?:\s*+(?:[\w.+-]++|"[^",\\\n]*+"|'[^',\n]*+')\s*+,){2,1000})"""
MARK = "\ud800"  # no decoded file holds this


def loads(text: str, most_left: int) -> dict[str, Any]:
    """`most_left` bounds the commas that are not between plain items."""
    runs: list[list[str]] = []

    def set_aside(match: re.Match[str]) -> str:
        if not match[1]:
            return match[0]
        runs.append(list(map(str.strip, match[1].split(",")[:-1])))
        return f'"{MARK}{len(runs) - 1}",' + "\n" * match[1].count("\n")

    rest = re.sub(f"{RUN}|{syntax.STRING}", set_aside, syntax.uncommented(text))
    if rest.count(",") > most_left:
        raise ConfigError("has very long lists that are no curves; is this the right file?")
    values = _parse_items(list({item for run in runs for item in run}))

    def put_back(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: put_back(item) for key, item in value.items()}
        if not isinstance(value, list):
            return value
        items: list[Any] = []
        for item in value:
            is_run = isinstance(item, str) and item.startswith(MARK)
            items += map(values.get, runs[int(item[1:])]) if is_run else [put_back(item)]
        return items

    return {key: put_back(value) for key, value in syntax.loads(rest).items()}


def _parse_items(items: list[str]) -> dict[str, Any]:
    plain = re.compile(r"(?:0|[1-9][0-9]{0,17})(?:\.[0-9]+)?|0x[0-9a-fA-F]+").fullmatch
    values: dict[str, Any] = {
        item: float(item) if "." in item else int(item, 0) for item in filter(plain, items)
    }
    others = [item for item in items if item not in values]
    try:
        parsed = tomllib.loads("items = [" + ",\n".join(others) + "]")["items"]
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        what = show(others[int(line[1]) - 1]) if line else "an item"
        raise ConfigError(f"is not valid TOML: {what} in a list is no number") from None
    return values | dict(zip(others, parsed, strict=True))
