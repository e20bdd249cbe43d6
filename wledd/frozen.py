"""Frozen dataclasses that cost nothing to define.

The standard ones compile six methods a class. With their imports that is a quarter of the time
from exec to the first light, and would break its limit (docs/measurements.md).
"""

from collections.abc import Callable
from typing import Any, NamedTuple, NoReturn, TypeVar, dataclass_transform

T = TypeVar("T")
_REQUIRED: Any = object()


class _Field(NamedTuple):
    default: Any
    compare: bool = True
    kw_only: bool = False


def field(*, default: Any = _REQUIRED, compare: bool = True) -> Any:
    return _Field(default, compare)


def _init(self: Any, /, *values: Any, **named: Any) -> None:
    fields: dict[str, _Field] = self._fields
    by_place = dict(zip((key for key in fields if not fields[key].kw_only), values, strict=False))
    given = {key: each.default for key, each in fields.items() if each.default is not _REQUIRED}
    given |= by_place | named
    if given.keys() != fields.keys() or len(by_place) < len(values) or by_place.keys() & named:
        raise TypeError(f"{type(self).__name__} takes {', '.join(fields)}")
    vars(self).update(given)


def _compared(self: Any) -> tuple[Any, ...]:
    return type(self), *(getattr(self, key) for key, each in self._fields.items() if each.compare)


def _repr(self: Any) -> str:
    values = (f"{key}={getattr(self, key)!r}" for key in self._fields)
    return f"{type(self).__name__}({', '.join(values)})"


def _refuse(self: Any, name: str, *value: Any) -> NoReturn:
    raise AttributeError(f"{type(self).__name__} is frozen; use replace() to change {name}")


class _StandardFields:
    """Lets the functions of `dataclasses` take these classes too."""

    def __get__(self, instance: Any, owner: Any) -> Any:
        from dataclasses import make_dataclass

        return vars(make_dataclass(owner.__name__, owner._fields))["__dataclass_fields__"]


@dataclass_transform(field_specifiers=(field,), frozen_default=True)
def frozen(*, kw_only: bool = False) -> Callable[[type[T]], type[T]]:
    """As `dataclass(frozen=True)`."""

    def decorate(cls: Any) -> Any:
        fields = dict(getattr(cls, "_fields", {}))
        for key, kind in cls.__annotations__.items():
            if "ClassVar[" in str(kind):
                continue
            given = vars(cls).get(key, _REQUIRED)
            each = given if isinstance(given, _Field) else _Field(given)
            fields[key] = each._replace(kw_only=kw_only)
        cls._fields, cls.__dataclass_fields__ = fields, _StandardFields()
        cls.__init__, cls.__repr__, cls.__setattr__, cls.__delattr__ = (
            _init,
            _repr,
            _refuse,
            _refuse,
        )
        cls.__eq__ = lambda self, other: (
            type(other) is type(self) and _compared(self) == _compared(other)
        )
        cls.__hash__ = lambda self: hash(_compared(self))
        return cls

    return decorate


def replace(record: T, /, **changes: Any) -> T:
    return type(record)(**{key: getattr(record, key) for key in record._fields} | changes)  # type: ignore[attr-defined]
