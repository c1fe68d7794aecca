"""The genetic algorithm of Li et al. (2022), section 3, with their table 2 as defaults.

A chromosome has three segments: the order of the jobs' steps, a machine for each step, and a vehicle for
each place in the order. The roulette weighs by 1 / objective; the paper's formula would favour the worst.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import below, seeded, shuffle, uniform
from agvgym.core.kernels.records import NEVER
from agvgym.errors import InputError
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import objective_of, unpack
from agvgym_agents.solvers.shop.papers.arrival_order import Routes, decode
from agvgym_agents.solvers.shop.papers.scope import refuse_extras
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Probability
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.sequences import copy, rank, shift

_ORDER, _MACHINES, _VEHICLES = range(3)
_ELITE_SHARE = 0.1
_FASTEST_MACHINE_CHANCE = 0.2


def solve(
    shop: Shop,
    budget: Budget,
    *,
    population: Annotated[int, Field(ge=2, le=100_000)] = 100,
    generations: Count = 10_000,
    crossover: Probability = 0.846,
    mutation: Probability = 0.208,
) -> Finding:
    refuse_extras(shop)
    state, rng = pack(shop), seeded(budget.seed)
    if population * len(state.steps) > 5 * 10**7:
        raise InputError("ga would not fit in memory with this population; use a smaller one, or search")
    routes = Routes.of(state)
    parents, children = np.zeros((2, population, 3, len(state.steps)), np.int64)
    costs, ranking, wheel = np.zeros(population), np.zeros(population, np.int64), np.zeros(population)
    _initialise(state, parents, rng)
    _evaluate(state, routes, parents, costs)
    for first, end in budget.slices(generations):
        for _ in range(first, end):
            _breed(state, parents, costs, children, ranking, wheel, crossover, mutation, rng)
            elite = ranking[: max(round(_ELITE_SHARE * population), 1)]
            elite_costs = costs[elite]
            _evaluate(state, routes, children, costs)
            worst = np.argsort(costs, kind="stable")[-len(elite) :]
            children[worst], costs[worst] = parents[elite], elite_costs
            parents, children = children, parents
        budget.record(end, _rebuild_best(state, routes, parents, costs))
    if _rebuild_best(state, routes, parents, costs) == NEVER:
        return Finding()
    return Finding(unpack(shop, state), curve=budget.curve)


def _rebuild_best(state: State, routes: Routes, population: np.ndarray, costs: np.ndarray) -> float:
    best = slice(costs.argmin(), costs.argmin() + 1)
    _evaluate(state, routes, population[best], costs[best])
    return objective_of(state) if costs.min() < NEVER else NEVER


@kernel
def _evaluate(shop: State, routes: Routes, population: np.ndarray, costs: np.ndarray) -> None:
    for index in range(len(population)):
        genes = population[index]
        costs[index] = decode(shop, routes, genes[_ORDER], genes[_MACHINES], genes[_VEHICLES])


@kernel
def _initialise(shop: State, population: np.ndarray, rng: np.ndarray) -> None:
    for genes in population:
        for number in range(len(shop.steps)):
            step = shop.steps[number]
            genes[_ORDER, number] = step.job
            genes[_MACHINES, number] = step.first_option + below(rng, step.end_option - step.first_option)
            if uniform(rng) < _FASTEST_MACHINE_CHANCE:
                genes[_MACHINES, number] = _fastest_option(shop, number)
            genes[_VEHICLES, number] = below(rng, len(shop.vehicles))
        shuffle(rng, genes[_ORDER])


@inline
def _fastest_option(shop: State, number: int) -> int:
    option = shop.steps[number].first_option
    while shop.options[option].time > shop.steps[number].shortest:
        option += 1
    return option


@kernel
def _breed(
    shop: State,
    parents: np.ndarray,
    costs: np.ndarray,
    children: np.ndarray,
    ranking: np.ndarray,
    wheel: np.ndarray,
    crossover: float,
    mutation: float,
    rng: np.ndarray,
) -> None:
    rank(costs, ranking)
    total = 0.0
    for index in range(len(costs)):
        total += 1 / (costs[index] + 1e-9 * shop.cell.unit) + 1e-30
        wheel[index] = total
    for first in range(0, len(children), 2):
        mother, father = parents[_spin(wheel, rng)], parents[_spin(wheel, rng)]
        daughter, son = children[first], children[(first + 1) % len(children)]
        for segment in range(3):
            copy(mother[segment], daughter[segment])
            copy(father[segment], son[segment])
        if uniform(rng) < crossover:
            job = below(rng, len(shop.jobs))
            _keep_job_and_fill(daughter[_ORDER], father[_ORDER], job)
            _keep_job_and_fill(son[_ORDER], mother[_ORDER], job)
            for segment in (_MACHINES, _VEHICLES):
                _swap_at_random(daughter[segment], son[segment], rng)
        _mutate(shop, daughter, mutation, rng)
        _mutate(shop, son, mutation, rng)


@inline
def _spin(wheel: np.ndarray, rng: np.ndarray) -> int:
    mark, index = uniform(rng) * wheel[-1], 0
    while wheel[index] < mark:
        index += 1
    return index


@inline
def _keep_job_and_fill(child: np.ndarray, donor: np.ndarray, job: int) -> None:
    """POX: one job's genes stay in place, and the others take the donor's order."""
    position = 0
    for gene in donor:
        if gene != job:
            while child[position] == job:
                position += 1
            child[position] = gene
            position += 1


@inline
def _swap_at_random(first: np.ndarray, second: np.ndarray, rng: np.ndarray) -> None:
    """MPX: the two exchange the genes that a random mask picks."""
    for position in range(len(first)):
        if uniform(rng) < 0.5:
            first[position], second[position] = second[position], first[position]


@inline
def _mutate(shop: State, genes: np.ndarray, chance: float, rng: np.ndarray) -> None:
    steps = len(shop.steps)
    if uniform(rng) < chance:
        shift(genes[_ORDER], below(rng, steps), below(rng, steps))
    if uniform(rng) < chance:
        step = below(rng, steps)
        genes[_MACHINES, step] = _fastest_option(shop, step)
    if uniform(rng) < chance:
        genes[_VEHICLES, below(rng, steps)] = below(rng, len(shop.vehicles))
