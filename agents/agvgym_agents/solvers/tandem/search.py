"""Annealing over the stations' loops, with the limits as penalties, a round for each promising fleet."""

import numpy as np

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import below, exponential, seeded, uniform
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.kernel import State, busiest_without, join, leave
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.fleets import list_fleets, load
from agvgym_agents.solvers.tandem.incumbent import Incumbent, offer
from agvgym_agents.solvers.tandem.rules import greedy
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.rounds import Rounds
from agvgym_agents.toolbox.threads import threaded


@threaded
def solve(tandem: Tandem, budget: Budget, *, iterations: Count | None = None) -> Finding:
    state = pack(tandem)
    return Finding(search(state, budget, iterations).solution(tandem, state), curve=budget.curve)


def search(state: State, budget: Budget, iterations: int | None) -> Incumbent:
    best, rng, draws = greedy(state, budget.part(0.2)), seeded(budget.seed), np.random.default_rng(budget.seed)
    fleets, bounds = list_fleets(state)
    stations, loops = len(state.stations), len(state.loops)
    rounds, scores = Rounds(budget, iterations, chunk=500 + 20 * stations), np.full(len(fleets), -NEVER)
    unit = state.pairs.std() * np.sqrt(stations / loops) or 1.0
    rounds.record(best.cost[0])
    while not rounds.over and (hopeful := np.flatnonzero(improves(bounds, best.cost[0]))).size:
        # Each fleet gets a short round, by its bound; in between, the best so far get longer ones.
        untried, tried = hopeful[scores[hopeful] == -NEVER], hopeful[scores[hopeful] > -NEVER]
        fresh = untried.size and (not tried.size or draws.random() < 0.6)
        choice = untried[0] if fresh else tried[scores[tried].argsort()[(draws.geometric(0.45) - 1) % tried.size]]
        load(state, np.concatenate([fleets[choice], draws.permutation(stations) % loops]))
        price, energy = draws.choice([0.5, 1.5, 4]), NEVER
        for count, progress in rounds.round((10 if fresh else 100) * stations**2, 0.25):
            energy = _anneal(state, best, count, 0.6 * unit * 0.05**progress, price * 8**progress, unit, rng)
            rounds.record(best.cost[0])
        scores[choice] = energy if fresh else min(energy, scores[choice])
    return best


@inline
def _energy(loop: Record, flow: float, size: int, busiest: float, price: float, unit: float) -> float:
    """A loop's part of the objective, plus its priced excess: a station too many counts as `unit` of flow."""
    excess = max(loop.least_flow - flow, flow - loop.most_flow, 0.0)
    if size * busiest > loop.most_time:
        excess += unit * (size - loop.most_time / busiest + 0.3)
    return price * excess - loop.gain * flow


@kernel
def _anneal(
    tandem: State, best: Incumbent, trials: int, temperature: float, price: float, unit: float, rng: np.ndarray
) -> float:
    """Move a station or swap two. Returns the penalised objective at the end."""
    stations, links = tandem.stations, tandem.links
    for _ in range(trials):
        first, second = below(rng, len(stations)), below(rng, len(stations))
        here, there = stations[first].loop, stations[second].loop
        if here == there:
            continue
        home, away = tandem.loops[here], tandem.loops[there]
        change = -_energy(home, home.flow, home.members, home.busiest, price, unit)
        change -= _energy(away, away.flow, away.members, away.busiest, price, unit)
        home_flow, away_flow = home.flow - links[here, first], away.flow + links[there, first]
        home_busiest, away_busiest, moved = busiest_without(tandem, first), away.busiest, 1
        if home.members > 2 and uniform(rng) < 0.35:
            second = NONE
        else:
            home_flow += links[here, second] - tandem.pairs[first, second]
            away_flow -= links[there, second] + tandem.pairs[first, second]
            home_busiest = max(home_busiest, stations[second].burden)
            away_busiest = busiest_without(tandem, second)
            moved = 0
        change += _energy(home, home_flow, home.members - moved, home_busiest, price, unit)
        change += _energy(away, away_flow, away.members + moved, max(away_busiest, stations[first].burden), price, unit)
        if change <= 0 or (change < 20 * temperature and change < temperature * exponential(rng)):
            leave(tandem, first)
            join(tandem, first, there)
            if second != NONE:
                leave(tandem, second)
                join(tandem, second, here)
            offer(best, tandem)
    energy = tandem.plant.total
    for loop in tandem.loops:
        energy += tandem.types[loop.type].price + _energy(loop, loop.flow, loop.members, loop.busiest, 4.0, unit)
    return energy
