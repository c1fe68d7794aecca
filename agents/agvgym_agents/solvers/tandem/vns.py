"""The variable neighbourhood search of Rahimikelarijani et al. (2020), section 4.

The paper leaves its local search open: here it takes any move of one station that improves.
"""

import numpy as np

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import inline, kernel, routine
from agvgym.core.kernels.chance import below, seeded
from agvgym.core.kernels.records import NEVER
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.kernel import State, join, leave, objective, set_limits
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.enumeration import next_fleet
from agvgym_agents.solvers.tandem.fleets import load, restore, save
from agvgym_agents.solvers.tandem.incumbent import Incumbent, offer
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Weight
from agvgym_agents.solving.result import Finding

_MOST_FLEETS = 243  # that are all checked after a move; beyond that, one loop's vehicle changes at a time


def solve(
    tandem: Tandem,
    budget: Budget,
    *,
    iterations: Count = 100,
    starts: Count = 10,
    levels: Count = 4,
    penalty: Weight = 1.0,
) -> Finding:
    state, rng, draws = pack(tandem), seeded(budget.seed), np.random.default_rng(budget.seed)
    best = Incumbent.none(state)
    current, cost = best.design.copy(), NEVER
    for _ in range(starts):
        load(state, np.concatenate([np.zeros(tandem.loops, int), draws.permutation(len(tandem.flow)) % tandem.loops]))
        cost = _keep_if_no_worse(state, current, cost, penalty, best)
    for iteration in range(iterations):
        level = 1
        while level <= levels and budget.left:
            _shake(state, current, level, rng)
            while budget.left and _improve(state, penalty, best):
                pass
            before, cost = cost, _keep_if_no_worse(state, current, cost, penalty, best)
            level = 1 if improves(cost, before) else level + 1
            budget.record(iteration, best.cost[0])
    return Finding(best.solution(tandem, state), curve=budget.curve)


@inline
def _penalised(tandem: State, penalty: float) -> float:
    """The paper's model III: the objective, plus the squared excess of each constraint as it writes them."""
    fleet = excess = 0.0
    for loop in tandem.loops:
        fleet += tandem.types[loop.type].performance
    for loop in tandem.loops:
        excess += (fleet * max(loop.least_flow - loop.flow, loop.flow - loop.most_flow, 0.0)) ** 2
        excess += max(loop.members * loop.busiest - loop.most_time, 0.0) ** 2
    return objective(tandem) + penalty * excess


@routine
def _assign_vehicles(tandem: State, penalty: float, best: Incumbent) -> float:
    """Give the loops the vehicles with the least penalised objective, and return that."""
    loops, types, least = tandem.loops, len(tandem.types), NEVER
    if float(types) ** len(loops) <= _MOST_FLEETS:
        turns, winner = types ** len(loops), 0
        for turn in range(turns):
            offer(best, tandem)
            if _penalised(tandem, penalty) < least:
                least, winner = _penalised(tandem, penalty), turn
            next_fleet(tandem)
        for _ in range(winner):
            next_fleet(tandem)
        return least
    for loop in loops:
        winner, least = loop.type, _penalised(tandem, penalty)
        for kind in range(types):
            loop.type = kind
            set_limits(tandem)
            if _penalised(tandem, penalty) < least:
                least, winner = _penalised(tandem, penalty), kind
        loop.type = winner
        set_limits(tandem)
    offer(best, tandem)
    return least


@inline
def _move(tandem: State, station: int, index: int) -> None:
    leave(tandem, station)
    join(tandem, station, index)


@kernel
def _shake(tandem: State, current: np.ndarray, level: int, rng: np.ndarray) -> None:
    """Move `level` stations to other loops. One that a loop cannot spare trades places instead."""
    restore(tandem, current)
    for _ in range(level if len(tandem.loops) > 1 else 0):
        station = other = below(rng, len(tandem.stations))
        home = tandem.stations[station].loop
        while tandem.stations[other].loop == home:
            other = below(rng, len(tandem.stations))
        _move(tandem, station, tandem.stations[other].loop)
        if tandem.loops[home].members < 2:
            _move(tandem, other, home)


@kernel
def _improve(tandem: State, penalty: float, best: Incumbent) -> bool:
    """One pass over the stations. True if any moved."""
    cost, moved = _assign_vehicles(tandem, penalty, best), False
    for station in range(len(tandem.stations)):
        for index in range(len(tandem.loops)):
            home = tandem.stations[station].loop
            if index != home and tandem.loops[home].members > 2:
                _move(tandem, station, index)
                if _penalised(tandem, penalty) < cost - 1e-9 * (tandem.plant.total + cost):
                    cost, moved = _assign_vehicles(tandem, penalty, best), True
                else:
                    _move(tandem, station, home)
    return moved


@kernel
def _keep_if_no_worse(tandem: State, current: np.ndarray, cost: float, penalty: float, best: Incumbent) -> float:
    found = _assign_vehicles(tandem, penalty, best)
    if found <= cost:
        save(tandem, current)
    return min(found, cost)
