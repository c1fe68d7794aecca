"""Fractional data as whole numbers, for solvers that know no others."""

import math
from collections.abc import Iterable
from fractions import Fraction

_FINEST = 10**7


def fraction(value: float) -> Fraction:
    """The simple fraction that a float stands for: 0.1 is a tenth, and 0.333... a third."""
    simple = Fraction(value).limit_denominator(_FINEST)
    return simple if math.isclose(simple, value, rel_tol=1e-15) else Fraction(value)


def common_scale(values: Iterable[float], finest: int = _FINEST) -> int:
    """The least factor that makes all values whole, or `finest` if that is too much to ask."""
    scale = 1
    for value in set(values):
        scale = math.lcm(scale, fraction(value).denominator)
        if scale > finest:
            return finest
    return scale


def down(value: float) -> int:
    """Round down, but not by a whole unit for an error in the last digit."""
    return math.floor(value + 1e-7 + 1e-15 * value)


def up(value: float) -> int:
    return math.ceil(value - 1e-7 - 1e-15 * value)
