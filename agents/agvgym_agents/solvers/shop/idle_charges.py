"""Dropping the charges that a schedule is no worse without."""

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import exceeds, improves
from agvgym.core.jit import kernel
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.problem.timeline import timelines
from agvgym.shop.simulation.costs import objective
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import unpack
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
    for vehicle, (model, walk) in enumerate(zip(shop.fleet, timelines(shop, schedule))):
        stations = [shop.vehicle_start(vehicle)[:2], *((activity.place, activity.level) for activity in walk)]
        # A charge and a trip are three activities each: the drive there, the wait, and the task itself.
        for index in (index for index, activity in enumerate(walk) if activity.kind == "charging"):
            place, level = stations[index - 2]
            empty_legs = (place, walk[index + 1].place), (walk[index + 3].place, battery.charger)
            energy = walk[index + 3].energy + shop.power() * sum(shop.driving_time(model, *leg) for leg in empty_legs)
            if not exceeds(energy, level - battery.reserve, shop.capacity_of(model)):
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
