"""A routing as the rules and the search hold it: a site, and the parts in the order that they are routed."""

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Records, record
from agvgym.grid.simulation.kernel import bound_makespan, clear, objective, set_station
from agvgym.grid.simulation.planner import lay, plan
from agvgym.grid.simulation.sites import estimate
from agvgym.grid.simulation.state import State
from agvgym_agents.solving.budget import Budget

GENE = record(
    part=int,
    skip=int,  # how many vehicles that are free earlier are passed over
    haste=float,
    delay=int,
    seed=int,
)


@kernel
def decode(grid: State, site: int, genes: Records, limit: float) -> float:
    """Route the parts in order. Returns the objective, or infinity once that is sure to exceed `limit`."""
    if site == grid.floor.station:
        clear(grid)
    else:
        set_station(grid, site)
    return extend(grid, genes, limit)


@kernel
def extend(grid: State, genes: Records, limit: float) -> float:
    """Route some more parts."""
    floor = grid.floor
    for gene in genes:
        carrier = _vehicle(grid, gene.skip)
        ticks, _ = plan(grid, gene.part, carrier, gene.haste, gene.delay, gene.seed)
        if ticks == NONE:
            return NEVER
        lay(grid, gene.part, carrier, ticks)
        if objective(grid) + floor.makespan_cost * (max(bound_makespan(grid)) - floor.makespan) > limit:
            return NEVER
    return objective(grid)


@inline
def _vehicle(grid: State, skip: int) -> int:
    """The vehicle of that rank by time of being free; but every vehicle must get a part while they last."""
    vehicles, unstarted = grid.vehicles[: grid.floor.vehicles], 0
    for vehicle in vehicles:
        unstarted += vehicle.free == 0
    wanted = 0 if unstarted >= grid.floor.parts_left else skip % len(vehicles)
    for index in range(len(vehicles)):
        rank = 0
        for other in range(len(vehicles)):
            rank += (vehicles[other].free, other) < (vehicles[index].free, index)
        if rank == wanted:
            return index
    return NONE


@kernel
def _estimate_all(grid: State, sites: np.ndarray, estimates: np.ndarray) -> None:
    for index in range(len(sites)):
        estimates[index] = estimate(grid, grid.points[sites[index]])


def ranked_sites(grid: State) -> np.ndarray:
    """The sites, the most promising first."""
    sites = np.flatnonzero(grid.points["is_site"])
    estimates = np.empty(len(sites))
    _estimate_all(grid, sites, estimates)
    return sites[estimates.argsort(kind="stable")]


def decode_whole(grid: State, site: int, genes: Records, budget: Budget) -> float:
    """`decode` for a first routing, a part at a time, so that its pace is known."""
    costs = [decode(grid, site, genes[:0], NEVER)]
    for _ in budget.whole_pass(lambda: (len(costs) - 1) / len(genes) if costs[-1] < NEVER else 1):
        costs.append(extend(grid, genes[len(costs) - 1 :][:1], NEVER))
    return costs[-1]
