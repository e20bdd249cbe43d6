"""How a named tuple of a release takes new fields, and still unpacks as it did."""

from typing import Any, Self


class Grown:
    """List it before the tuple as a base. The subclass gives each new field a default.

    As in os.stat_result, a new field has a name and no position. It counts in comparisons.
    """

    _added: tuple[str, ...] = ()

    def __init_subclass__(cls) -> None:
        if Grown in cls.__bases__:
            cls._added = tuple(cls.__annotations__)

    def __new__(cls, *values: Any, **named: Any) -> Self:
        added = {name: named.pop(name, getattr(cls, name)) for name in cls._added}
        self = super().__new__(cls, *values, **named)
        vars(self).update((name, new) for name, new in added.items() if new != getattr(cls, name))
        return self

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and vars(self) == getattr(other, "__dict__", {})

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return super().__hash__()

    def _replace(self, **changes: Any) -> Self:
        return type(self)(**self._asdict() | vars(self) | changes)  # type: ignore[attr-defined]
