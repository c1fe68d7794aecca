"""Joining what an exact model claims with the solutions at hand, which may show that the claim is false."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import agvgym
from agvgym.core.data.instance import Instance, Solution
from agvgym.core.data.tolerance import same
from agvgym.errors import RuleError
from agvgym_agents.solving.result import Finding

UNBUILT = "there was no time to build the model: any solution is the one that it was to start from"
TOO_LARGE = "a model of this size would not fit in memory: this is the result of search"
REFUTED = "the solver's bound was numerically wrong, and is left out"
IMPRECISE = "the solver finished, but these data are too fine or too far apart for its precision to prove the optimum"


class Claim(NamedTuple):
    """What a model's solver says."""

    solution: Solution | None
    bound: float  # infinite if there is no solution at all
    finished: bool


def cheapest(instance: Instance, solutions: Iterable[Solution | None]) -> tuple[float, Solution | None]:
    """The best valid solution, after its objective. One that rests on a solver's rounding may be invalid."""
    valued: list[tuple[float, Solution | None]] = [(math.inf, None)]
    for solution in filter(None, solutions):
        with suppress(RuleError):
            valued.append((agvgym.check(instance, solution), solution))
    return min(valued, key=lambda pair: pair[0])


def refutes(objective: float, bound: float) -> bool:
    return bound > objective and not same(bound, objective)


def best_of(instance: Instance, start: Solution | None, claim: Claim, floor: float = 0.0) -> Finding:
    """The best solution, with the best bound that it does not refute. `floor` is one that needs no solver."""
    objective, best = cheapest(instance, [start, claim.solution])
    if refutes(objective, claim.bound):
        return Finding(best, min(floor, objective), note=REFUTED)
    bound = min(max(floor, claim.bound), objective)
    return Finding(best, bound, note=IMPRECISE if claim.finished and not same(bound, objective) else None)
