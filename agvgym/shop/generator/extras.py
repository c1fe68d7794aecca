"""Random setups, weights and costs, and reading them back as an instance's keys."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.chance import below, between, happens, pick, whole
from agvgym.shop.simulation.pack import PRICES, drawn_name
from agvgym.shop.simulation.state import State


@inline
def make_plain(shop: State) -> None:
    cell = shop.cell
    cell.is_plain, cell.families = True, 0
    cell.flow_cost = cell.empty_cost = cell.loaded_cost = cell.setup_cost = cell.charge_cost = cell.energy_cost = 0.0
    for job in shop.jobs[: cell.jobs]:
        job.weight = 1.0
    for option in shop.options[: cell.options]:
        option.family, option.cost = 0, 0.0
    for place in shop.places:
        place.table = place.first_family = 0


@routine
def draw_setups(rng: np.ndarray, shop: State, families: int, mean: float) -> None:
    """One table for all machines or one for each, with no regard for symmetry or the triangle inequality."""
    cell, by_operation, by_machine, are_set_up = shop.cell, happens(rng, 0.25), happens(rng, 0.5), happens(rng, 0.4)
    cell.is_plain, cell.families, family = False, 0, 0
    for job in shop.jobs[: cell.jobs]:
        for number in range(job.first_step, job.end_step):
            options = shop.options[shop.steps[number].first_option : shop.steps[number].end_option]
            if number == job.first_step or (by_operation and not options[0].unloads):
                family = min(1 + below(rng, families), cell.families + 1)  # numbered as they first appear
            cell.families = max(cell.families, family)
            for option in options:
                option.family = 0 if option.unloads else family
    for position in np.ndindex(shop.setups.shape):
        shop.setups[position] = 0.0
    for option in shop.options[: cell.options]:
        place = shop.places[option.place]
        if not (place.table or option.unloads):
            place.table, place.first_family = (
                option.place if by_machine else 1,
                are_set_up * (1 + below(rng, cell.families)),
            )
            for before, after in np.ndindex(cell.families, cell.families):
                time = whole(mean * between(rng, (0.2, 1.8))) * (before != after)
                shop.setups[place.table, 1 + before, 1 + after] = time


@inline
def draw_weights(rng: np.ndarray, shop: State) -> None:
    for job in shop.jobs[: shop.cell.jobs]:
        job.weight = pick(rng, (1.0, 1.0, 2.0, 2.0, 4.0))
        shop.cell.is_plain &= job.weight == 1
    shop.cell.tardiness_cost = pick(rng, (0.25, 0.5, 1.0, 2.0))


@routine
def draw_costs(rng: np.ndarray, shop: State, machines: int, time: float) -> None:
    """Each counts for a fair part of the objective, where it is drawn. In a fleet all have the makespan's weight."""
    cell, share = shop.cell, shop.cell.makespan_weight
    cell.flow_cost = share * pick(rng, (0.0, 0.0, 0.125, 0.5))
    cell.empty_cost = share * pick(rng, (0.0, 0.25, 1.0)) * (cell.vehicles > 0)
    cell.loaded_cost = share * pick(rng, (0.0, 0.0, 0.25, 0.5)) * (cell.vehicles > 0)
    cell.setup_cost = share * pick(rng, (0.0, 0.25, 1.0)) * (cell.families > 0)
    cell.charge_cost = share * pick(rng, (0.0, whole(time / 2))) * cell.has_battery
    spends = cell.flow_cost + cell.empty_cost + cell.loaded_cost + cell.setup_cost + cell.charge_cost > 0
    for machine in range(1, 1 + machines * (happens(rng, 0.4) or not spends)):
        rate = share * pick(rng, (0.125, 0.25, 0.5, 1.0))
        for option in shop.options[: cell.options]:
            option.cost = rate * option.time if option.place == machine else option.cost
    cell.makespan_weight *= not (cell.flow_cost and happens(rng, 0.3))
    cell.is_plain = False


def read_extras(state: State, jobs: list[dict[str, Any]], weight_of_costs: float) -> dict[str, Any]:
    """The shop's further keys. Those of the `jobs` are added to them."""
    cell, options = state.cell, state.options[: state.cell["options"]]
    costs: dict[str, Any] = {name: round(cell[field] / weight_of_costs, 9) for name, field in PRICES.items()}
    if cell["is_plain"]:
        return {"costs": {"tardiness": costs["tardiness"]}}
    costs["processing"] = {
        drawn_name(place): round(cost / time / weight_of_costs, 9)
        for place, time, cost in sorted(options[["place", "time", "cost"]].tolist())
        if cost
    }
    for job, record in zip(jobs, state.jobs):
        steps = state.steps[record["first_step"] :][: len(job["operations"])]
        names = [f"F{family}" for family in options["family"][steps["first_option"]] if family]
        job |= {"weight": float(record["weight"]), "family": names if len(set(names)) > 1 else next(iter(names), None)}
    machines = {drawn_name(at): place for at, place in enumerate(state.places) if place["table"]}
    is_shared = all(place["table"] == 1 for place in machines.values())
    setups = {"*" if is_shared else name: _table(state, place["table"]) for name, place in machines.items()}
    first = {name: f"F{place['first_family']}" for name, place in machines.items() if place["first_family"]}
    return {"costs": costs, "setups": setups, "machine_family": first}


def _table(state: State, number: int) -> dict[str, dict[str, float]]:
    families = range(1, 1 + state.cell["families"])
    return {f"F{a}": {f"F{b}": float(state.setups[number, a, b]) for b in families if a != b} for a in families}
