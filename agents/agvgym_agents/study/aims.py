"""The aims that a problem weighs against each other, and how to ask its solvers for any mix of two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import agvgym
from agvgym.core.data.instance import Instance, Solution
from agvgym.errors import InputError
from agvgym.grid.problem.instance import Grid
from agvgym.shop.problem.costs import AMOUNTS, ANY_MACHINE, Costs
from agvgym.shop.problem.instance import Cell, Fleet, Shop
from agvgym.tandem.problem.instance import Tandem
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

Weights = Mapping[str, float]


@dataclass(frozen=True)
class Aims:
    names: tuple[str, ...]
    weighed: Callable[[Any, Weights], Instance]  # the instance whose objective is a multiple of that weighted sum
    amounts: Callable[[Any, Solution], dict[str, float]]
    # The best solution of a weighed instance that spends less than so much on some aims.
    solve_below: Callable[[Any, Budget, Weights], Finding] | None = None


def _weighed_shop(shop: Shop, weights: Weights) -> Shop:
    costs: dict[str, Any] = {"makespan": 0} | {name: weights[name] for name in weights.keys() & AMOUNTS.keys()}
    costs["processing"] = _rates(shop).times(weights["processing"]).processing if "processing" in weights else {}
    data: dict[str, Any] = shop.model_dump(include=set(Cell.model_fields) - {"problem"})
    data["costs"] = costs
    if "vehicles" not in weights:
        return Cell(**data)
    if isinstance(shop.vehicles, tuple):  # the aim is their number
        data["vehicles"] = [vehicle.model_copy(update={"cost": None}) for vehicle in shop.vehicles]
    return Fleet(**data, weights=(1, 1), vehicle_cost=weights["vehicles"])


def _rates(shop: Shop) -> Costs:
    """Processing counts by the shop's own prices, or else as time."""
    return Costs(makespan=0, processing=shop.costs.processing or {ANY_MACHINE: 1})


def _shop_amounts(shop: Shop, solution: Solution) -> dict[str, float]:
    metrics = agvgym.measure(shop, solution)
    others = {"processing": _rates(shop).total(metrics), "vehicles": metrics["vehicles_used"]}
    return {name: metrics[key] for name, key in AMOUNTS.items()} | others


def _shop_below(shop: Shop, budget: Budget, limits: Weights) -> Finding:
    from agvgym_agents.solvers.shop.exact.solver import solve_below

    return solve_below(shop, budget, limits)


def _weighed_grid(grid: Grid, weights: Weights) -> Instance:
    return agvgym.load(grid, makespan_cost=weights["makespan"], swap_cost=weights["swap_distance"])


def _grid_amounts(grid: Grid, solution: Solution) -> dict[str, float]:
    metrics = agvgym.measure(grid.model_copy(update={"swap_cost": 1}), solution)
    return {"makespan": metrics["makespan"], "swap_distance": metrics["swap_cost"]}


def _weighed_tandem(tandem: Tandem, weights: Weights) -> Instance:
    ratio = weights["penalty"] / weights["flow"]
    return agvgym.load(
        tandem, vehicle_types=[kind.model_dump() | {"penalty": ratio * kind.penalty} for kind in tandem.vehicle_types]
    )


def _tandem_amounts(tandem: Tandem, solution: Solution) -> dict[str, float]:
    metrics = agvgym.measure(tandem, solution)
    return {"flow": metrics["cost_within"] + metrics["flow_between"], "penalty": metrics["penalty"]}


_SHOP = Aims((*Costs.model_fields, "vehicles"), _weighed_shop, _shop_amounts, _shop_below)
AIMS = {
    "cell": _SHOP,
    "fleet": _SHOP,
    "grid": Aims(("makespan", "swap_distance"), _weighed_grid, _grid_amounts),
    "tandem": Aims(("flow", "penalty"), _weighed_tandem, _tandem_amounts),
}


def aims_of(instance: Instance) -> Aims:
    if instance.problem not in AIMS:
        raise InputError(f"a {instance.problem} has one aim; those with several are {', '.join(AIMS)}")
    return AIMS[instance.problem]
