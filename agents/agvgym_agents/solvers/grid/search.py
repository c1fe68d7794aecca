"""Annealing over the site, the order of the parts, their vehicles, and the style of each route."""

import itertools

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import below, exponential, seeded, uniform
from agvgym.core.kernels.records import NEVER, Record, Records, record
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.pack import pack, unpack
from agvgym.grid.simulation.state import State
from agvgym.grid.simulation.timetable import LONGEST_DELAY
from agvgym_agents.solvers.grid.plan import decode, decode_whole, ranked_sites
from agvgym_agents.solvers.grid.rules import HASTES, in_order, priorities_of
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.rounds import Rounds
from agvgym_agents.toolbox.sequences import copy
from agvgym_agents.toolbox.threads import threaded

_STATUS = record(site=int, cost=float, best_site=int, best=float)
_CURRENT, _TRIAL, _BEST = range(3)


@threaded
def solve(grid: Grid, budget: Budget, *, iterations: Count | None = None) -> Finding:
    """Never worse than `rule`, from whose routing it starts."""
    state = pack(grid)
    return search(grid, state, ranked_sites(state), budget, iterations)


def search(grid: Grid, state: State, sites: np.ndarray, budget: Budget, iterations: int | None) -> Finding:
    """Search with the station at one of `sites`, the first of which are tried most."""
    rng, status, parts = seeded(budget.seed), np.zeros(1, _STATUS)[0], len(grid.parts)
    plans = np.stack([in_order(state, priorities_of("longest", state))] * 3)
    status["site"] = status["best_site"] = sites[0]
    status["cost"] = status["best"] = decode_whole(state, sites[0], plans[_BEST], budget)
    rounds = Rounds(budget, iterations, chunk=max(int(3000 / (parts * state.floor["unit"])), 1))
    rounds.record(status["best"])
    heat = 0.1 * status["best"] / parts / max(parts / 6, 1)
    for turn in itertools.count():
        if rounds.over or not status["best"]:
            break
        # Routes suit their site, so a better site can look worse at first: some rounds are pinned to one.
        pinned = sites[(turn - turn // 3 - 1) % min(len(sites), 6 + turn // 2) :][:1] if turn % 3 else sites
        plans[_CURRENT] = plans[_BEST]
        status["site"] = pinned[0] if turn % 3 else status["best_site"]
        status["cost"] = decode(state, status["site"], plans[_CURRENT], NEVER)
        for count, progress in rounds.round(parts**2 * (10 + turn)):
            _anneal(state, pinned, status, plans, count, heat * 0.1**progress, rng)
            rounds.record(status["best"])
    decode(state, status["best_site"], plans[_BEST], NEVER)
    return Finding(unpack(grid, state), curve=budget.curve)


@kernel
def _anneal(
    grid: State, sites: np.ndarray, status: Record, plans: Records, trials: int, temperature: float, rng: np.ndarray
) -> None:
    for _ in range(trials):
        copy(plans[_CURRENT], plans[_TRIAL])
        site = _another_site(grid, sites, status.site, rng) if uniform(rng) < 0.15 else status.site
        if site == status.site:
            _change(grid, plans[_TRIAL], rng)
        while uniform(rng) < 0.4:
            _change(grid, plans[_TRIAL], rng)
        limit = status.cost + temperature * exponential(rng)
        cost = decode(grid, site, plans[_TRIAL], limit)
        if cost <= limit:
            status.site, status.cost = site, cost
            copy(plans[_TRIAL], plans[_CURRENT])
            if cost < status.best:
                status.best_site, status.best = site, cost
                copy(plans[_TRIAL], plans[_BEST])


@inline
def _another_site(grid: State, sites: np.ndarray, site: int, rng: np.ndarray) -> int:
    """A promising site, or on a large floor often one a few steps away."""
    if len(sites) > 50 and uniform(rng) < 0.5:
        point = site
        for _ in range(1 + below(rng, 8)):
            point = grid.neighbours[point, below(rng, 4)] if point >= 0 else site
        return point if point >= 0 and grid.points[point].is_site else site
    return sites[int(len(sites) ** uniform(rng) + uniform(rng) - 1)]


@inline
def _change(grid: State, genes: Records, rng: np.ndarray) -> None:
    first, second, kind = below(rng, len(genes)), below(rng, len(genes)), uniform(rng)
    gene, other = genes[first], genes[second]
    if kind < 0.25:
        gene.part, other.part = other.part, gene.part
    elif kind < 0.35:
        gene.skip = 0 if gene.skip else below(rng, grid.floor.vehicles)
    elif kind < 0.5:
        gene.haste = HASTES[below(rng, len(HASTES))]
    elif kind < 0.6:
        haste = 3 * uniform(rng) ** 3
        for each in genes[min(first, second) : max(first, second) + 1]:
            each.haste = haste
    elif kind < 0.72:
        gene.delay = 0 if gene.delay and uniform(rng) < 0.5 else below(rng, LONGEST_DELAY + 1)
    else:
        gene.seed = 0 if gene.seed and uniform(rng) < 0.2 else below(rng, 1 << 20)
