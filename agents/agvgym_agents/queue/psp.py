"""The parallel machine problem that is left without batteries, and the company's procedure built on it."""

from itertools import product

import numpy as np
from ortools.sat.python import cp_model

from agvgym.queue.instance import Queue
from agvgym_agents import cpsat
from agvgym_agents.budget import Budget
from agvgym_agents.integers import common_scale, down
from agvgym_agents.queue.recharges import eligible, with_recharges
from agvgym_agents.result import Finding


def bound(queue: Queue, budget: Budget) -> Finding:
    """A lower bound only: its plan ignores the batteries, so it is no schedule."""
    pairs = list(product(range(len(queue.jobs)), range(queue.vehicles)))
    return Finding(bound=_share(queue, pairs, budget)[1], note="a bound without batteries, not a schedule")


def with_recharging(queue: Queue, budget: Budget) -> Finding:
    """PSP+R: share the jobs as if there were no batteries, run them by number, and recharge when forced."""
    orders, lower = _share(queue, eligible(queue), budget)
    if not orders:
        return Finding(bound=lower, note="there was no time to solve the problem without batteries")
    return Finding(with_recharges(queue, orders), lower)


def _share(queue: Queue, pairs: list[tuple[int, int]], budget: Budget) -> tuple[list[list[int]], float]:
    table, model = queue.table("duration"), cp_model.CpModel()
    scale = common_scale(np.unique(table))
    durations = np.vectorize(down)(table * scale)
    makespan = model.new_int_var(int(durations.min(axis=1).max()), int(durations.max(axis=1).sum()), "")
    runs = {pair: model.new_bool_var("") for pair in pairs}
    jobs, vehicles = range(len(queue.jobs)), range(queue.vehicles)
    for job in jobs:
        model.add_exactly_one(runs[job, vehicle] for vehicle in vehicles if (job, vehicle) in runs)
    for vehicle in vehicles:
        model.add(sum(int(durations[job, vehicle]) * runs.get((job, vehicle), 0) for job in jobs) <= makespan)
    model.add(queue.vehicles * makespan >= int(durations.min(axis=1).sum()))
    model.minimize(makespan)
    solver, lower = cpsat.run(model, budget, threads=1)
    lower = max(lower, durations.min(axis=1).sum() / queue.vehicles)
    orders = [[job for job in jobs if solver.value(runs.get((job, v), 0))] for v in vehicles] if solver else []
    return orders, lower / scale
