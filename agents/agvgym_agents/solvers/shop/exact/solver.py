"""The solver `exact`: a short search, and then the constraint model from its schedule."""

from collections.abc import Mapping

from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.exact.constraints.model import Model
from agvgym_agents.solvers.shop.exact.stops import (
    count_changeovers,
    horizon,
    list_stops,
    simple_bound,
    with_trips,
)
from agvgym_agents.solvers.shop.search.solver import search
from agvgym_agents.solving.budget import Budget, OutOfTimeError
from agvgym_agents.solving.options import Count, Start
from agvgym_agents.solving.proving import TOO_LARGE, UNBUILT, best_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox import cpsat

_MOST_LEGS = 700  # the model has a constraint for each pair of them


def fits_in_memory(shop: Shop) -> bool:
    stops = list_stops(shop)
    legs = sum(len(stop.times) for stop in with_trips(shop, stops))
    return legs**2 * len(shop.kinds) <= _MOST_LEGS**2 and count_changeovers(shop, stops) <= _MOST_LEGS**2


def solve(shop: Shop, budget: Budget, *, threads: Count = 1, start: Start = None) -> Finding:
    stops = list_stops(shop)
    if not fits_in_memory(shop):
        return Finding(search(shop, budget, start=start).solution, simple_bound(shop), note=TOO_LARGE)
    enough = (
        40 * len(stops) ** 4 if shop.vehicles or not shop.is_plain else 20 * len(stops) ** 2
    )  # on a small shop, little of its share
    iterations = enough // (2 if shop.battery else 1) if enough < 10**7 else None
    incumbent = search(shop, budget.part(0.3), iterations=iterations, start=start).solution
    try:
        model = Model(shop, horizon(shop, incumbent), budget.part(0.5))
    except OutOfTimeError:
        return Finding(incumbent, simple_bound(shop), note=UNBUILT)
    if incumbent:
        model.hint(incumbent)
    claim = cpsat.run(
        model.model, model.solution, model.cost_unit, budget, threads, linearization_level=_linearization(shop)
    )
    return best_of(shop, incumbent, claim, simple_bound(shop))


def solve_below(shop: Shop, budget: Budget, limits: Mapping[str, float]) -> Finding:
    """The best schedule that spends less than so much on some costs. Its bound holds only among such schedules."""
    if not fits_in_memory(shop):
        return Finding()
    try:
        model = Model(shop, horizon(shop, None), budget.part(0.5))
    except OutOfTimeError:
        return Finding()
    for name, limit in limits.items():
        model.keep_below(name, limit)
    claim = cpsat.run(model.model, model.solution, model.cost_unit, budget, 1, linearization_level=_linearization(shop))
    return Finding(claim.solution, claim.bound)


def _linearization(shop: Shop) -> int:
    """A linear relaxation says much about sums of driving, setups and energy, and only slows the rest down."""
    prices = shop.prices
    return int(bool(prices.empty or prices.energy or prices.setup or prices.processing))
