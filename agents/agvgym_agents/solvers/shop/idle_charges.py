"""Dropping the charges that a schedule is no worse without."""

from itertools import pairwise

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import exceeds, improves
from agvgym.core.jit import kernel
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.problem.timeline import timelines
from agvgym.shop.simulation.costs import objective
from agvgym.shop.simulation.pack import pack, unpack
from agvgym.shop.simulation.state import State
from agvgym_agents.solvers.shop.retiming import CHARGE, NOTHING, add_tasks, list_tasks


def drop(shop: Shop, solution: Solution) -> Solution:
    if not solution.get("charges") or _all_are_forced(shop, schedule := Schedule.model_validate(solution)):
        return solution
    state = pack(shop)
    tasks = list_tasks(shop, state, schedule)
    return unpack(shop, state) if tasks is not None and _drop_each(state, tasks) else solution


def _all_are_forced(shop: Shop, schedule: Schedule) -> bool:
    """Whether each charge is needed for the very next trip. It spares a rule's large schedule the full test."""
    battery = shop.battery
    assert battery
    for vehicle, walk in enumerate(timelines(shop, schedule)):
        stations = [shop.vehicle_start(vehicle)[:2], *((activity.place, activity.level) for activity in walk)]
        # A charge and a trip are three activities each: the drive there, the wait, and the task itself.
        for index in (index for index, activity in enumerate(walk) if activity.kind == "charging"):
            place, level = stations[index - 2]
            legs = pairwise([place, walk[index + 1].place, walk[index + 3].place, battery.charger])
            energy = battery.consumption * sum(shop.travel_time(*leg) for leg in legs)
            if not exceeds(energy, level - battery.reserve, battery.capacity):
                return False
    return True


@kernel
def _drop_each(shop: State, tasks: np.ndarray) -> bool:
    """Leave the leanest schedule in `shop`. False if no charge could go."""
    if not add_tasks(shop, tasks):
        return False
    cost, dropped, again = objective(shop), False, True
    while again:
        again = False
        for task in tasks:
            if task[0] == CHARGE:
                task[0] = NOTHING
                if add_tasks(shop, tasks) and not improves(cost, objective(shop)):
                    cost, dropped, again = min(cost, objective(shop)), True, True
                else:
                    task[0] = CHARGE
    return dropped and add_tasks(shop, tasks)
