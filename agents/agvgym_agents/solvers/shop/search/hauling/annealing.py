"""Annealing over the list of stops, in rounds."""

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import improves
from agvgym.core.jit import kernel
from agvgym.core.kernels.chance import exponential, seeded, uniform
from agvgym.core.kernels.records import NEVER, Records
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import unpack
from agvgym_agents.solvers.shop.retiming import retime
from agvgym_agents.solvers.shop.search.annealing import decode
from agvgym_agents.solvers.shop.search.hauling.moves import DRIVING, exchange, overtake, reroute, trade
from agvgym_agents.solvers.shop.search.hauling.stops import Haul, accept, choose, rewind, sweep_on, time_trial
from agvgym_agents.solvers.shop.search.plan import Cursor, Plan
from agvgym_agents.toolbox.rounds import Rounds

_TRIALS = 16  # at each position, which makes one iteration
_HOT, _COLD = 0.2, 0.044  # in typical drives. These and the length of a round were fitted on generated shops


def improve(shop: Shop, start: Solution, rounds: Rounds, warmth: float) -> Solution:
    """The best schedule that it finds. The first round has only a share `warmth` of the usual heat."""
    state, rng = pack(shop), seeded(rounds.budget.seed)
    haul, cursor, floor = Haul.on(state), Cursor.on(state), float(state.cell["makespan_bound"])
    retime(shop, cursor.shop, Schedule.model_validate(start))
    first, best, least = Plan.of(cursor.shop, faithful=True), start, NEVER
    steps = first.order.argsort(kind="stable").argsort()  # a job's n-th appearance is its n-th step
    places = np.unique(state.options["place"][first.genes["option"]])
    drive = max(state.travel[np.ix_(places, places)].mean(), 0.2 * state.cell["unit"])
    while not rounds.over and improves(floor, least):
        _restart(haul, state, steps, first.genes)
        for count, progress in rounds.round(6 * len(steps) ** 3):
            _anneal(haul, state, count, drive * (warmth * _HOT) ** (1 - progress) * _COLD**progress, rng)
            rounds.record(shop.makespan_weight * haul.status["best"])
            if not improves(floor, haul.status["best"]):
                break
        if improves(haul.status["best"], least):
            decode(cursor, haul.best(state))
            best, least = unpack(shop, cursor.shop), haul.status["best"]
        warmth = 1.0
    return best


@kernel
def _restart(haul: Haul, shop: State, order: np.ndarray, genes: Records) -> None:
    for step in range(len(order)):
        stop = haul.stops[step]
        choose(haul, shop, step, genes[step].option)
        stop.vehicle = haul.status.nobody if stop.origin == stop.place else genes[step].vehicle
        haul.order[step] = haul.wish[step] = order[step]
    haul.status.best = NEVER
    rewind(haul)
    makespan, driving = time_trial(haul, len(order), NEVER)
    accept(haul, len(order), makespan, driving)


@kernel
def _anneal(haul: Haul, shop: State, iterations: int, temperature: float, rng: np.ndarray) -> None:
    status, vehicles = haul.status, haul.status.nobody
    for _ in range(iterations):
        sweep_on(haul)
        status.room = temperature * exponential(rng)
        idle = 0.4 * max(vehicles * status.makespan - status.driving, 0.0)  # what might be driven at no cost
        status.spare = min(status.room * vehicles / DRIVING, (status.room * vehicles + idle) / (1 + DRIVING))
        for _ in range(_TRIALS):
            kind = uniform(rng)
            if kind < 0.66:
                exchange(haul, rng)
            elif kind < 0.91:
                reroute(haul, shop, rng)
            elif kind < 0.95:
                trade(haul, rng)
            else:
                overtake(haul, rng)
