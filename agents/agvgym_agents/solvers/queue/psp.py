"""The parallel machine problem that is left without batteries, and the company's procedure built on it."""

from itertools import product

import numpy as np
from ortools.sat.python import cp_model

from agvgym.core.data.instance import Solution
from agvgym.queue.problem.instance import Queue
from agvgym_agents.solvers.queue.recharges import eligible, with_recharges
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.proving import Claim
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox import cpsat
from agvgym_agents.toolbox.integers import down, unit_for


def bound(queue: Queue, budget: Budget) -> Finding:
    """A lower bound only: its plan ignores the batteries, so it is no schedule."""
    pairs = list(product(range(len(queue.jobs)), range(queue.vehicles)))
    return Finding(bound=_share(queue, pairs, budget).bound, note="a bound without batteries, not a schedule")


def with_recharging(queue: Queue, budget: Budget) -> Finding:
    """PSP+R: share the jobs as if there were no batteries, run them by number, and recharge when forced."""
    shares, lower, _ = _share(queue, eligible(queue), budget)
    if not shares:
        return Finding(bound=lower, note="there was no time to solve the problem without batteries")
    return Finding(with_recharges(queue, shares["vehicles"]), lower)


def _share(queue: Queue, pairs: list[tuple[int, int]], budget: Budget) -> Claim:
    table, model = queue.table("duration"), cp_model.CpModel()
    allowed = np.full(table.shape, np.inf)
    allowed[*zip(*pairs)] = table[*zip(*pairs)]
    latest = allowed.min(axis=1).sum()  # each job on its fastest vehicle ends no later
    unit = unit_for(np.unique(table), latest)
    durations = np.vectorize(down)(table.clip(max=2 * latest) / unit)
    makespan = model.new_int_var(int(durations.min(axis=1).max()), int(durations.max(axis=1).sum()), "")
    runs = {pair: model.new_bool_var("") for pair in pairs}
    jobs, vehicles = range(len(queue.jobs)), range(queue.vehicles)
    for job in jobs:
        model.add_exactly_one(runs[job, vehicle] for vehicle in vehicles if (job, vehicle) in runs)
    for vehicle in vehicles:
        model.add(sum(int(durations[job, vehicle]) * runs.get((job, vehicle), 0) for job in jobs) <= makespan)
    model.add(queue.vehicles * makespan >= int(durations.min(axis=1).sum()))
    model.minimize(makespan)

    def read(solver: cp_model.CpSolver) -> Solution:
        return {"vehicles": [[job for job in jobs if solver.value(runs.get((job, v), 0))] for v in vehicles]}

    claim = cpsat.run(model, read, unit, budget, threads=1)
    return claim._replace(bound=max(claim.bound, table.min(axis=1).sum() / queue.vehicles))
