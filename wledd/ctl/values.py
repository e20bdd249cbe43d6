"""Brightness values as brightnessctl spells them, with decimals."""

from wledd.ctl.errors import UsageError


class Value:
    """`sign` is 0 for an absolute value."""

    def __init__(self, text: str) -> None:
        body, sign = text.strip(), ""
        if body[:1] in ("+", "-"):
            sign, body = body[0], body[1:].removesuffix(body[0])
        elif body[-1:] in ("+", "-"):
            sign, body = body[-1], body[:-1]
        self.sign = {"": 0, "+": 1, "-": -1}[sign]
        self.is_percent = body.endswith("%")
        number = body.removesuffix("%")
        digits = number.replace(".", "", 1) if self.is_percent else number
        if not (digits.isascii() and digits.isdigit() and len(digits) <= 20):
            raise UsageError(f'"{text}" is not a value; try 128, 50%, 2.5%, +10, 10-, +5% or 5%-')
        self.amount = float(number)
        if not self.sign and self.amount > (100 if self.is_percent else 0xFFFF_FFFF):
            raise UsageError(f"{text} is beyond full brightness; try 100%")

    def level(self, max_level: int, exponent: float = 1) -> int:
        """Of an absolute value. A percentage above 0 is never off."""
        if not self.is_percent:
            return int(self.amount)
        return max(_level(self.amount, max_level, exponent), int(self.amount > 0))

    def applied_to(self, level: int, max_level: int, exponent: float = 1) -> int:
        """Where a light at `level` goes. A step moves at least one level, but never to off."""
        if not self.sign:
            return self.level(max_level, exponent)
        distance = int(self.amount)
        if self.is_percent and self.amount:
            moved = _percent(level, max_level, exponent) + self.sign * self.amount
            distance = max(abs(_level(min(max(moved, 0), 100), max_level, exponent) - level), 1)
        return min(max(level + self.sign * distance, min(level, 1)), max_level)

    def step_percent(self, max_level: int) -> float:
        """Of a relative value."""
        return self.sign * self.amount * (1 if self.is_percent else 100 / max_level)


def _nearest(number: float) -> int:
    """Halves go up, also where float error has left them just under."""
    return int(number + 0.5 + 1e-9)


def _level(percentage: float, max_level: int, exponent: float) -> int:
    return _nearest((percentage / 100) ** exponent * max_level)


def _percent(level: int, max_level: int, exponent: float) -> float:
    return float((level / max_level) ** (1 / exponent) * 100)


def percent(level: int, max_level: int, exponent: float = 1) -> int:
    return _nearest(_percent(level, max_level, exponent))
