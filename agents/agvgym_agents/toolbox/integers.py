"""Fractional data as whole numbers, for solvers that know no others."""

import math
from collections.abc import Iterable
from fractions import Fraction

MOST_UNITS = 10**11  # fine enough that rounding stays far within the tolerance, and products still fit 64 bits
_FINEST_FRACTION = 10**7
_LAST_DIGITS = 1e-14


def grain(values: Iterable[float], finest: float) -> float:
    """The largest amount of which all values are multiples, or 0 if there is none above `finest`."""
    positive = sorted({float(value) for value in values if value > 0})
    parts = 1
    for value in positive:
        if positive[0] / parts < finest or (ratio := value / positive[0] * parts) > 1e300:
            return 0.0
        if abs(ratio - round(ratio)) > _LAST_DIGITS * ratio:
            simple = Fraction(ratio).limit_denominator(_FINEST_FRACTION)
            if not math.isclose(simple, ratio, rel_tol=_LAST_DIGITS):
                return 0.0
            parts *= simple.denominator
    return positive[0] / parts if positive and positive[0] / parts >= finest else 0.0


def unit_for(values: Iterable[float], largest: float, most: float = MOST_UNITS) -> float:
    """What a model counts in, so that `largest` is at most `most`: the values' grain if it can, or else the finest."""
    finest = largest / most
    return grain(values, finest) or finest or 1.0


def down(value: float) -> int:
    """Round down, but not by a whole unit for an error in the last digits."""
    return math.floor(value * (1 + 10 * _LAST_DIGITS))


def up(value: float) -> int:
    return math.ceil(value * (1 - 100 * _LAST_DIGITS))
