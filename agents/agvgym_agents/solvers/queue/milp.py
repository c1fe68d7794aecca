"""The sequencing formulation of Masone et al. (2021), with two implied inequalities that let it finish."""

from functools import partial
from itertools import pairwise, product
from typing import Any

from ortools.math_opt.python.mathopt import fast_sum

import agvgym
from agvgym.core.data.instance import Solution
from agvgym.errors import InputError
from agvgym.queue.problem.instance import Queue
from agvgym_agents.solvers.queue import rules, search
from agvgym_agents.solvers.queue.recharges import vehicles_are_alike, with_recharges
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.integers import grain
from agvgym_agents.toolbox.mathopt import Formulation, MilpOptions, Values, prove


@with_options_of(MilpOptions)
def solve(queue: Queue, budget: Budget, **options: Any) -> Finding:
    """The best rule's plan gives the big M, and is the answer if the solver finds nothing better."""
    if queue.charge_rate:
        raise InputError("milp is the paper's model, which has a fixed charge_time; use exact for a charge_rate")
    incumbent = rules.solve("balanced", queue, budget).solution
    assert incumbent is not None
    build = partial(_Model, queue, agvgym.check(queue, incumbent))
    short_search = partial(search.solve, queue, iterations=100 * len(queue.jobs) ** 3)
    return prove(queue, build, short_search, Finding(incumbent), budget, MilpOptions(**options))


class _Model(Formulation):
    """The numbers in comments are the paper's. The dummy first and last jobs are both None."""

    def __init__(self, queue: Queue, latest: float, budget: Budget) -> None:
        super().__init__(budget)
        self.queue, self.latest = queue, 1.001 * latest
        # Whatever is out of the question needs no larger number to say so.
        self.durations = queue.table("duration").clip(max=2 * latest).tolist()
        self.energies = queue.table("energy").clip(max=2 * queue.battery_capacity).tolist()
        self.capacity, step = queue.most_energy, grain(queue.table("energy").ravel(), 1e-6 * queue.most_energy)
        if step:  # no sum of energies lies in the tolerance, and solvers are faster on round numbers
            self.capacity = self.capacity // step * step
        self.charge_time = min(queue.charge_time or 0, 2 * latest)
        self.jobs, vehicles = range(len(queue.jobs)), range(queue.vehicles)
        self.runs = [self.one_of(f"x_{job}", vehicles) for job in self.jobs]  # 7
        self.follows: list[dict] = []
        self.recharges: list[list] = []
        makespan = self.number("makespan", self.latest)
        ends = [self.number(f"makespan_{vehicle}", self.latest) for vehicle in vehicles]
        for vehicle in vehicles:
            self._add_sequence(vehicle)
            self._add_battery(vehicle)
            self._add_times(vehicle, ends[vehicle])
            self.require(makespan >= ends[vehicle])  # 2
        if vehicles_are_alike(queue):
            for later, earlier in pairwise(ends):
                self.require(later >= earlier)  # 4, which would cut off optima if vehicles differed
        self.model.minimize(makespan)

    def _add_sequence(self, k: int) -> None:
        """11 to 14: a vehicle's jobs form one chain."""
        nodes = [None, *self.jobs]
        follows = {(i, j): self.binary(f"y_{i}_{j}_{k}") for i, j in product(nodes, nodes) if i != j or i is None}
        self.follows.append(follows)
        for job in nodes:
            runs = 1 if job is None else self.runs[job][k]
            self.require(fast_sum(follows.get((other, job), 0) for other in nodes) == runs)
            self.require(fast_sum(follows.get((job, other), 0) for other in nodes) == runs)

    def _add_battery(self, k: int) -> None:
        """15 to 19: the energy spent since the last recharge fits the battery."""
        capacity, follows = self.capacity, self.follows[k]
        recharges = [self.binary(f"delta_{job}_{k}") for job in self.jobs]
        spent = [self.number(f"e_{job}_{k}", capacity) for job in self.jobs]
        self.recharges.append(recharges)
        for j in self.jobs:
            energy = self.energies[j][k]
            self.require(spent[j] >= energy * self.runs[j][k])
            self.require(recharges[j] <= self.runs[j][k] - follows[None, j])
            for i in self.jobs:
                if i != j:
                    self.order(spent[i] + energy, spent[j], capacity + energy, follows[i, j], 1 - recharges[j])
        total = fast_sum(self.energies[j][k] * self.runs[j][k] for j in self.jobs)
        self.require(total <= capacity * (1 + fast_sum(recharges)))  # implied

    def _add_times(self, k: int, end: object) -> None:
        """3, 5, 6, 8 and 9: a job starts when the one before it is complete."""
        starts = [self.number(f"s_{job}_{k}", self.latest) for job in self.jobs]
        lengths = [self.durations[j][k] * self.runs[j][k] + self.charge_time * self.recharges[k][j] for j in self.jobs]
        for i in self.jobs:
            self.require(starts[i] + lengths[i] <= end)
            for j in self.jobs:
                if i != j:
                    self.order(starts[i] + lengths[i], starts[j], self.latest, self.follows[k][i, j])
        self.require(fast_sum(lengths) <= end)  # implied

    def solution(self, values: Values) -> Solution:
        orders = []
        for follows in self.follows:
            following = dict(pair for pair, flag in follows.items() if values[flag] > 0.5)
            order, job = [], following.pop(None)
            while job is not None:
                order.append(job)
                job = following.pop(job)
            orders.append(order + list(following))  # jobs that take no time can form loops of their own
        return with_recharges(self.queue, orders)
