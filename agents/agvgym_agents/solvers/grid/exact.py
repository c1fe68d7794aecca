"""The grid's proof: the search gives a routing, and the joint search of each site improves or confirms it."""

import math
from typing import Any

import numpy as np

import agvgym
from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.kernel import advance, assign, set_station
from agvgym.grid.simulation.pack import pack, unpack
from agvgym.grid.simulation.state import State
from agvgym_agents.solvers.grid.joint import JointSearch
from agvgym_agents.solvers.grid.plan import ranked_sites
from agvgym_agents.solvers.grid.search import search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.proving import TOO_LARGE
from agvgym_agents.solving.result import Finding


def solve(grid: Grid, budget: Budget) -> Finding:
    state = pack(grid)
    return prove(grid, state, ranked_sites(state), budget)


def prove(grid: Grid, state: State, sites: np.ndarray, budget: Budget) -> Finding:
    """The best routing with the station at one of `sites`."""
    floor = float(state.episode["cost"])
    if not within_reach(state):
        return Finding(search(grid, state, sites, budget, None).solution, floor, note=TOO_LARGE)
    solution: Any = search(
        grid, state, sites, budget.part(0.3), 20 * len(grid.parts) ** 2 * min(len(sites), 10)
    ).solution
    upper, bounds = agvgym.check(grid, solution), []
    for site in sites:
        if not budget.left:
            return Finding(solution, floor)
        _place_station(state, site)
        joint = JointSearch(state)
        try:
            codes, upper, bound = joint.run(upper, budget)
        except MemoryError:
            codes, bound = None, joint.bound
        bounds.append(bound)
        if codes is not None:
            solution = _solution(grid, state, codes)
    return Finding(solution, min(upper, *bounds))


def within_reach(state: State) -> bool:
    """Whether the tables of a single vehicle, and the ways to begin, fit in memory."""
    parts, vehicles = len(state.parts), len(state.vehicles)
    table = len(state.stages) * len(state.points) * int(state.floor["period"])
    return parts < 63 and table < 2 * 10**6 and math.comb(parts, vehicles) < 10**4


def _solution(grid: Grid, state: State, codes: np.ndarray) -> Solution:
    _lay_tracks(state, *np.divmod(codes, len(state.points)))
    return unpack(grid, state)


@kernel
def _place_station(grid: State, site: int) -> None:
    set_station(grid, site)


@kernel
def _lay_tracks(grid: State, stages: np.ndarray, points: np.ndarray) -> None:
    for tick in range(len(stages)):
        for carrier in range(grid.floor.vehicles):
            stage = stages[tick, carrier]
            if stage == len(grid.stages):  # it has left
                continue
            if grid.vehicles[carrier].part == NONE:
                part = 0
                while grid.parts[part].end_stage <= stage:
                    part += 1
                assign(grid, part, carrier)
            advance(grid, carrier, points[tick, carrier], stage)
