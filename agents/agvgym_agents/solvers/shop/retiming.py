"""A schedule as a list of tasks, which the kernel adds one by one, each as early as it can be."""

from graphlib import CycleError

import numpy as np

from agvgym.core.jit import kernel, routine
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Charge, Schedule, Trip
from agvgym.shop.simulation.kernel import can_carry, can_charge, carry, charge, clear, process
from agvgym.shop.simulation.replay import Span, in_order, level_of, option_number
from agvgym.shop.simulation.state import State

CARRY, PROCESS, CHARGE, NOTHING = range(4)


def list_tasks(
    shop: Shop, state: State, schedule: Schedule, routes: list[list[Span]] | None = None
) -> np.ndarray | None:
    """Rows of kind, option or level, and vehicle. None if no clock could tell the order of trips of no length."""
    machines = {(step.job, step.operation): step.machine for step in schedule.operations}
    try:
        ordered = in_order(shop, schedule, routes)
    except CycleError:
        return None
    tasks = []
    for task in ordered:
        if isinstance(task, Charge):
            tasks.append((CHARGE, state.levels.tolist().index(level_of(state, task)), task.vehicle))
        else:
            stop = task.job, task.operation
            option = option_number(shop, state, *stop, machines.get(stop))
            tasks.append((CARRY, option, task.vehicle) if isinstance(task, Trip) else (PROCESS, option, 0))
    return np.array(tasks)


def retime(shop: Shop, state: State, schedule: Schedule, routes: list[list[Span]] | None = None) -> bool:
    """Make `state` hold the same choices and orders, free of any rounding and slack. False if they cannot be kept."""
    tasks = list_tasks(shop, state, schedule, routes)
    return tasks is not None and _add_all(state, tasks)


@kernel
def _add_all(shop: State, tasks: np.ndarray) -> bool:
    return add_tasks(shop, tasks)


@routine
def add_tasks(shop: State, tasks: np.ndarray) -> bool:
    clear(shop)
    for kind, number, carrier in tasks:
        option = shop.options[number if kind in (CARRY, PROCESS) else 0]
        job = shop.jobs[shop.steps[option.step].job]
        if kind == PROCESS:
            process(shop, job, option)
        elif kind == CHARGE and can_charge(shop, shop.vehicles[carrier], shop.levels[number]):
            charge(shop, shop.vehicles[carrier], shop.levels[number])
        elif kind == CARRY and can_carry(shop, shop.vehicles[carrier], job.mass, job.place, option.place):
            carry(shop, job, option.place, carrier)
        elif kind != NOTHING:
            return False
    for job in shop.jobs:
        if job.step < job.end_step:  # its call at the unloading station is no task of its own
            process(shop, job, shop.options[shop.steps[job.step].first_option])
    return True
