"""Joining what an exact model proves with the solution that it started from."""

import math

import agvgym
from agvgym.core.instance import Instance, Solution
from agvgym_agents.result import Finding

UNBUILT = "there was no time to build the model: any solution is the one that it was to start from"
TOO_LARGE = "a model of this size would not fit in memory: this is the result of search"


def best_of(instance: Instance, solutions: list[Solution | None], bounds: list[float]) -> Finding:
    """The best solution, with the best bound that it does not refute."""
    valued = [(agvgym.check(instance, solution), solution) for solution in solutions if solution is not None]
    objective, best = min(valued, key=lambda pair: pair[0], default=(math.inf, None))
    limit = objective + 1e-5 + 1e-7 * objective
    # A floating-point solver can be wrong. A bound above a checked solution shows that it was.
    note = "the solver's bound was numerically wrong, and is left out" if max(bounds) > limit else None
    return Finding(best, min(max(bound for bound in [0.0, *bounds] if bound <= limit), objective), note=note)
