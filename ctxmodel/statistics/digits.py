"""Figures from counts, written to the digits that the counts support."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Decimal

# A smaller uncertainty than this would be the arithmetic's, and not the data's.
_FINEST = 1e-12
# Figures below this are written with an exponent.
_SMALL = 1e-3


class Digits:
    """Rounds to the second significant digit of an uncertainty. Bounds are rounded outwards."""

    def __init__(self, uncertainty: float) -> None:
        self._place = Decimal(1).scaleb(math.floor(math.log10(max(uncertainty, _FINEST))) - 1)

    def text(self, value: float, rounding: str = ROUND_HALF_EVEN) -> str:
        if value in (0, 1):
            return f"{value:.0f}"
        rounded = Decimal(value).quantize(self._place, rounding)
        return f"{rounded:e}" if 0 < rounded < _SMALL else f"{rounded:f}"

    def at_least(self, value: float) -> str:
        """A lower bound. One that is above 0 is never shown as 0."""
        if 0 < value < self._place:
            return Digits(10 * value).at_least(value) if value > _FINEST else "0"
        return self.text(value, ROUND_FLOOR)

    def interval(self, lower: float, upper: float) -> str:
        return f"{self.at_least(lower)} to {self.text(upper, ROUND_CEILING)}"
