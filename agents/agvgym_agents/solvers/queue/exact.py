"""The queue as bin packing joined to parallel machines.

The arc-flow bound on the number of charges usually proves what the search finds. Otherwise CP-SAT puts each
job in one of a vehicle's batches. Data too fine for whole numbers are rounded down, so the bound holds.
"""

import math
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

import agvgym
from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import improves
from agvgym.queue.problem.instance import Queue
from agvgym_agents.solvers.queue import arc_flow, bounds
from agvgym_agents.solvers.queue.recharges import eligible, vehicles_are_alike, with_recharges
from agvgym_agents.solvers.queue.search import search
from agvgym_agents.solving.budget import Budget, OutOfTimeError
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.proving import TOO_LARGE, UNBUILT, best_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox import cpsat
from agvgym_agents.toolbox.integers import down, unit_for, up

_MOST_CHOICES = 10**6


def solve(queue: Queue, budget: Budget, *, threads: Count = 1) -> Finding:
    batches = (
        max(bounds.fewest_batches(queue), arc_flow.fewest_batches(queue, budget.part(0.2))) if queue.charge_time else 0
    )
    slots = 1 + bounds.makespan_bound(queue, batches) / (queue.charge_time or math.inf)
    if len(queue.jobs) * queue.vehicles * min(slots, len(queue.jobs)) > _MOST_CHOICES:
        return replace(search(queue, budget, None, batches), note=TOO_LARGE)
    start = search(queue, budget.part(0.4), 100 * len(queue.jobs) ** 3, batches)
    assert start.solution is not None and start.bound is not None
    makespan = agvgym.check(queue, start.solution)
    if not improves(start.bound, makespan):
        return start
    try:
        model = _Model(queue, start.bound, makespan, batches, budget.part(0.5))
    except OutOfTimeError:
        return replace(start, note=UNBUILT)
    claim = cpsat.run(model.model, model.solution, model.unit, budget, threads)
    # The model asks for less than the search's makespan, so that no solution is itself a proof.
    return best_of(queue, start.solution, claim._replace(bound=min(claim.bound, makespan)), start.bound)


class _Model:
    def __init__(self, queue: Queue, bound: float, makespan: float, batches: int, budget: Budget) -> None:
        self.queue, self.budget, self.model = queue, budget, cp_model.CpModel()
        energies = np.minimum(queue.table("energy"), queue.most_energy)
        if queue.charge_rate:  # energy is then held as the time that it takes to recharge
            self.unit = unit_for(bounds.times_of(queue), max(makespan, 1e-4 * queue.most_energy / queue.charge_rate))
            energy_unit = self.unit * queue.charge_rate
            self.room = up(queue.battery_capacity / energy_unit)
        else:
            self.unit = unit_for(bounds.times_of(queue), makespan)
            energy_unit = unit_for(np.unique(energies), queue.most_energy)
            self.room = down(queue.most_energy / energy_unit)
        self.durations = np.vectorize(down)(np.minimum(queue.table("duration"), 2 * makespan) / self.unit)
        self.energies = np.vectorize(down)(energies / energy_unit)
        self.recharge = down(min(queue.charge_time or 0, 2 * makespan) / self.unit)
        self.makespan = self.model.new_int_var(0, up(makespan / self.unit) - 1, "")
        if math.isclose(bounds.granularity(queue), self.unit):  # nothing was rounded down
            self.model.add(self.makespan >= down(bound / self.unit))
        self._add_assignment(int(min(makespan / queue.charge_time + 1, len(queue.jobs))) if queue.charge_time else 1)
        self._add_vehicles(batches)
        self.model.minimize(self.makespan)

    def _add_assignment(self, slots: int) -> None:
        """Each job joins one batch of one vehicle."""
        self.joins: list[list[dict[int, Any]]] = [[{} for _ in range(slots)] for _ in range(self.queue.vehicles)]
        choices = defaultdict(list)
        for job, vehicle in eligible(self.queue):
            self.budget.enforce()
            for batch in self.joins[vehicle]:
                batch[job] = self.model.new_bool_var("")
                choices[job].append(batch[job])
        for flags in choices.values():
            self.model.add_exactly_one(flags)

    def _add_vehicles(self, fewest_batches: int) -> None:
        """A batch fits a battery, and a vehicle's jobs and recharges fit the makespan."""
        model, queue, counts = self.model, self.queue, []
        for vehicle, batches in enumerate(self.joins):
            self.budget.enforce()
            energies = [_total(batch, self.energies[:, vehicle]) for batch in batches]
            work = sum(_total(batch, self.durations[:, vehicle]) for batch in batches)
            if queue.charge_rate:
                model.add(work + energies[0] - self.room <= self.makespan)
            used: list[Any] = [model.new_bool_var("") for _ in batches[1:]]
            if queue.charge_time:
                for energy, flag in zip(energies, [1, *used]):
                    model.add(energy <= self.room * flag)
            for fuller, emptier in pairwise(energies):
                model.add(fuller >= emptier)
            for earlier, later in pairwise(used):
                model.add_implication(later, earlier)
            model.add(work + self.recharge * sum(used) <= self.makespan)
            counts.append(1 + sum(used))
        model.add(sum(counts) >= fewest_batches)
        if vehicles_are_alike(queue):
            for more, fewer in pairwise(counts):
                model.add(more >= fewer)

    def solution(self, solver: cp_model.CpSolver) -> Solution:
        orders = [
            [job for batch in batches for job, flag in batch.items() if solver.value(flag)] for batches in self.joins
        ]
        return with_recharges(self.queue, orders)


def _total(batch: dict[int, Any], amounts: np.ndarray) -> Any:
    return cp_model.LinearExpr.weighted_sum(list(batch.values()), amounts[list(batch)].tolist())
