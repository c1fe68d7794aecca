"""What the three methods of Mousavi et al. (2017) share: the decoding of a job sequence, and its operators.

The paper's text describes the decoding, but its equation 12 and coefficient are not available to us. Here a
new vehicle joins when it would pick a job up sooner by more than `threshold` times its price in makespan.
"""

from typing import Annotated

import numpy as np
from pydantic import Field

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.carriers import first_to_deliver
from agvgym.shop.simulation.costs import objective
from agvgym.shop.simulation.kernel import carry, charge, clear, earliest_start, needs_trip, process
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import unpack
from agvgym_agents.solvers.shop.papers.scope import refuse_extras
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

Population = Annotated[int, Field(ge=4, le=100_000)]
ELITE = 3


class Paper:
    """Its parameters, which are the defaults of all three methods. The threshold is our own."""

    population = iterations = 100
    crossover, mutation = 0.2, 0.08
    self_confidence, swarm_confidence = 0.01, 0.9
    most_inertia, least_inertia = 0.5, 0.01
    threshold = 1.0


class Evaluator:
    """Scores sequences, in which a job's n-th appearance is its n-th step, and remembers the best."""

    def __init__(self, shop: Shop, budget: Budget, threshold: float) -> None:
        refuse_extras(shop)
        self.shop, self.budget, self.state = shop, budget, pack(shop)
        self.codes = self.state.steps["job"].copy()
        self.patience = threshold * shop.vehicle_price / max(shop.makespan_weight, 1e-9)
        self.least, self.best = NEVER, self.codes

    def __call__(self, sequences: np.ndarray, generation: int) -> np.ndarray:
        costs = self._costs(sequences)
        if costs.min() < self.least:
            self.least, self.best = costs.min(), sequences[costs.argmin()].copy()
            self.budget.record(generation, self.least)
        return costs

    def _costs(self, sequences: np.ndarray) -> np.ndarray:
        costs = np.empty(len(sequences))
        _decode_all(self.state, np.ascontiguousarray(sequences), self.patience, costs)
        return costs

    def finding(self) -> Finding:
        feasible = self._costs(self.best[None])[0] < NEVER
        return Finding(unpack(self.shop, self.state) if feasible else None, curve=self.budget.curve)


def tournament(costs: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    first, second = rng.integers(len(costs), size=(2, count))
    return np.where(costs[first] <= costs[second], first, second)


def cross(sequences: np.ndarray, rate: float, rng: np.random.Generator) -> None:
    """Cross a share of the sequences in pairs, at one point or at two, and repair them."""
    length = sequences.shape[1]
    chosen = rng.permutation(len(sequences))[: 2 * int(rate * len(sequences) / 2)]
    for pair in chosen.reshape(-1, 2):
        needed = np.bincount(sequences[pair[0]])
        low, high = np.sort(rng.integers(length + 1, size=2))
        part = slice(low, high if rng.random() < 0.5 else length)
        sequences[pair, part] = sequences[pair[::-1], part]
        for child in pair:
            _repair(sequences[child], needed)


def _repair(sequence: np.ndarray, needed: np.ndarray) -> None:
    """Counting from the left, replace each job's surplus genes by the missing ones."""
    left, surplus = needed.copy(), []
    for position, job in enumerate(sequence):
        if left[job]:
            left[job] -= 1
        else:
            surplus.append(position)
    sequence[surplus] = np.repeat(np.arange(len(left)), left)


def mutate(sequences: np.ndarray, rate: float, rng: np.random.Generator) -> None:
    """Shift mutations, as many as the rate times the population times the number of jobs."""
    size, length = sequences.shape
    for _ in range(round(rate * size * (sequences[0].max() + 1))):
        sequence = sequences[rng.integers(size)]
        low, high = np.sort(rng.integers(length, size=2))
        sequence[low : high + 1] = np.roll(sequence[low : high + 1], rng.choice([-1, 1]))


@kernel
def _decode_all(shop: State, sequences: np.ndarray, patience: float, costs: np.ndarray) -> None:
    for index in range(len(sequences)):
        clear(shop)
        feasible = True
        for job in sequences[index]:
            feasible = feasible and _add_step(shop, shop.jobs[job], patience)
        costs[index] = objective(shop) if feasible else NEVER


@inline
def _add_step(shop: State, job: Record, patience: float) -> bool:
    step, soonest, chosen = shop.steps[job.step], NEVER, NONE
    for number in range(step.first_option, step.end_option):  # the paper's operations have one machine each
        option = shop.options[number]
        end = earliest_start(shop, option, job.ready + shop.travel[job.place, option.place]) + option.time
        if end < soonest:
            soonest, chosen = end, number
    option = shop.options[chosen]
    if needs_trip(shop, job, option):
        used = shop.cell.vehicles_used
        carrier, level, drop = first_to_deliver(shop, job, option.place, used, 0)
        with_one_more = first_to_deliver(shop, job, option.place, min(used + 1, shop.cell.vehicles), 0)
        if with_one_more[2] + patience < drop:
            carrier, level, _ = with_one_more
        if carrier == NONE:
            return False
        if level:
            charge(shop, shop.vehicles[carrier], level)
        carry(shop, job, option.place, carrier)
    process(shop, job, option)
    return True
