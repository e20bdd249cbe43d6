"""Brightness values as brightnessctl spells them, with decimals."""

from wledd.ctl.errors import UsageError


class Value:
    """`sign` is 0 for an absolute value."""

    def __init__(self, text: str) -> None:
        body, sign = text.strip(), ""
        if body[:1] in ("+", "-"):
            sign, body = body[0], body[1:]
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

    def level(self, max_level: int) -> int:
        """Of an absolute value. A percentage above 0 is never off."""
        if not self.is_percent:
            return int(self.amount)
        return max(int(self.amount * max_level / 100 + 0.5), int(self.amount > 0))

    def step_percent(self, max_level: int) -> float:
        """Of a relative value."""
        return self.sign * self.amount * (1 if self.is_percent else 100 / max_level)


def percent(level: int, max_level: int) -> int:
    return (200 * level + max_level) // (2 * max_level)
