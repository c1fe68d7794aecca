"""The one rule for comparing amounts. It is relative, so that the unit of the data never matters.

An amount may pass its limit by `TOLERANCE` times the *size* of such amounts in the instance: a battery's capacity,
a tandem system's total flow, a typical duration. Loaders, kernels, solvers and checkers all take it from here.
"""

import math
from collections.abc import Iterable
from statistics import median_low
from typing import Any

TOLERANCE = 2.0**-23  # the precision of a 32-bit float, which data have often passed through
ROUNDING = 1e-12  # the most, relative to the result, that a long sum of 64-bit floats loses


def allowance(limit: float, size: float) -> float:
    """The most that still meets a limit."""
    return limit + TOLERANCE * size


def exceeds(amount: Any, limit: Any, size: float) -> Any:
    """A checker's verdict, on numbers or arrays. It also forgives rounding, as a kernel adds in another order."""
    return amount > allowance(limit, size) + ROUNDING * (abs(limit) + size)


def typical(durations: Iterable[float]) -> float:
    """The size of times. It is the median, so that a huge number that stands for "never" loosens nothing."""
    return median_low([duration for duration in durations if duration] or [0.0])


def same(first: float, second: float) -> bool:
    """Whether two objectives count as equal."""
    return math.isclose(first, second, rel_tol=TOLERANCE)


def improves(cost: Any, best: Any) -> Any:
    """Whether a search has gained more than rounding. Costs are never negative, and may be arrays."""
    return cost < best * (1 - 100 * ROUNDING)
