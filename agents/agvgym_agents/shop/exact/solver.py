"""The solver `exact`: a short search, and then the constraint model from its schedule."""

from agvgym.shop.problem.instance import Shop
from agvgym_agents.shop.exact.constraints import Model
from agvgym_agents.shop.exact.stops import (
    horizon,
    list_stops,
    simple_bound,
    with_trips,
)
from agvgym_agents.shop.search.solver import search
from agvgym_agents.solving.budget import Budget, OutOfTimeError
from agvgym_agents.solving.options import Count, Start
from agvgym_agents.solving.proving import TOO_LARGE, UNBUILT, best_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox import cpsat

_MOST_LEGS = 700  # the model has a constraint for each pair of them


def solve(shop: Shop, budget: Budget, *, threads: Count = 1, start: Start = None) -> Finding:
    stops = list_stops(shop)
    if sum(len(stop.times) for stop in with_trips(shop, stops)) > _MOST_LEGS:
        return Finding(search(shop, budget, start=start).solution, simple_bound(shop), note=TOO_LARGE)
    enough = 40 * len(stops) ** 4 if shop.vehicles else 20 * len(stops) ** 2  # on a small shop, little of its share
    iterations = enough // (2 if shop.battery else 1) if enough < 10**7 else None
    incumbent = search(shop, budget.part(0.3), iterations=iterations, start=start).solution
    try:
        model = Model(shop, horizon(shop, incumbent), budget.part(0.5))
    except OutOfTimeError:
        return Finding(incumbent, simple_bound(shop), note=UNBUILT)
    if incumbent:
        model.hint(incumbent)
    claim = cpsat.run(model.model, model.solution, model.cost_unit, budget, threads, linearization_level=0)
    return best_of(shop, incumbent, claim, simple_bound(shop))
