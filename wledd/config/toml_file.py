"""Reads a TOML file however an editor saved it, within limits on its size and depth."""

import codecs
import re
import tomllib
from typing import Any

from wledd.config.table import ConfigError, show, show_key

MAX_BYTES = 1 << 20
MAX_DEPTH = 16
TOO_DEEP = f"is nested more than {MAX_DEPTH} deep; a config needs 4 levels at most"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# tomllib takes quadratic time and memory over a.b.c.d…, so that is caught before parsing.
LONG_DOTTED_KEY = re.compile(
    r"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){64}"""
)
UNDECODED = re.compile("[\udc80-\udcff]")


def read(path: str) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            data = file.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise ConfigError("no such file; copy an example there, or pass --config") from None
    except OSError as error:
        raise ConfigError(f"{error.strerror}; --config needs a file that it may read") from None
    if len(data) > MAX_BYTES:
        raise ConfigError("is larger than 1 MiB; is this the right file?")
    text = _decode(data)
    if LONG_DOTTED_KEY.search(text):
        raise ConfigError(TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ConfigError(TOO_DEEP) from None
    except ValueError as error:
        raise ConfigError(f"is not valid TOML: {str(error)[:200]}{_quote(text, error)}") from None
    _inspect(document, ())
    return document


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in MARKS if data.startswith(mark)), None)
    if encoding is None and len(data) >= 2 and data[:2].count(0) == 1:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        # Bytes of an unknown code page survive as surrogates, which only comments may hold.
        text = data.decode(encoding) if encoding else data.decode(errors="surrogateescape")
    except UnicodeDecodeError:
        raise ConfigError(f"looks like {encoding} but is damaged; save it as UTF-8") from None
    return re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def _quote(text: str, error: ValueError) -> str:
    if not (number := re.search(r"\(at line (\d+), column \d+\)$", str(error))):
        return ""
    line = text.split("\n")[int(number[1]) - 1]
    pasted = re.search("[\u00a0\u200b\u2018\u2019\u201c\u201d]", line)
    advice = f"; retype the character U+{ord(pasted[0]):04X} in plain ASCII" if pasted else ""
    return f" in {show(line.strip())}{advice}"


def _inspect(value: object, path: tuple[str, ...]) -> None:
    if len(path) > MAX_DEPTH:
        raise ConfigError(f"{show_key(path[0])} {TOO_DEEP}")
    if isinstance(value, str) and UNDECODED.search(value):
        where = ".".join(show_key(key) for key in path if key)
        raise ConfigError(f"{where}: {show(value)} is not UTF-8; save the file as UTF-8")
    if isinstance(value, dict):
        for key, item in value.items():
            _inspect(key, path)
            _inspect(item, (*path, key))
    elif isinstance(value, list):
        for item in value:
            _inspect(item, (*path, ""))
