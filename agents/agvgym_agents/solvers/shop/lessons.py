"""Which rows keep to a teacher's schedule. Many orders of rows build the same one, and all of them are right."""

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import inline, kernel, take
from agvgym.core.kernels.records import NEVER, NONE, Record, Records, record, signed
from agvgym.environments.batch import Batch
from agvgym.errors import InputError
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.rows import HOLD, MOVE, PROCESS
from agvgym.shop.simulation.state import State
from agvgym_agents.solvers.shop.retiming import retime

LESSON = record(place=int, start=float, vehicle=int, trip_number=int, charge_level=float)  # of one step


def lesson_of(shop: Shop, solution: Solution) -> Records:
    state = pack(shop)
    if not retime(shop, state, Schedule.model_validate(solution)):
        raise InputError("no episode keeps the orders of this schedule")
    visits, lesson = state.visits, np.zeros(len(state.visits), LESSON)
    for name in "place", "start", "vehicle", "trip_number":
        lesson[name] = visits[name]
    lesson["charge_level"] = visits["charge_level"] * ((visits["vehicle"] != NONE) & (visits["charge_start"] != NONE))
    return lesson


def right_rows(batch: Batch, lessons: Records) -> np.ndarray:
    right = np.zeros((len(lessons), batch.max_rows), bool)
    _mark_each(batch.arrays, lessons, right)
    return right


@kernel
def _mark_each(batch: State, lessons: Records, right: np.ndarray) -> None:
    for index in range(len(lessons)):
        shop = take(batch, index)
        for number in range(shop.episode.rows):
            right[index, number] = _is_right(shop, lessons[index], shop.rows[number])


@inline
def _is_right(shop: State, lesson: Records, row: Record) -> bool:
    option = shop.options[row.option]
    taught = lesson[option.step]
    if option.place != taught.place:
        return False
    if row.kind == HOLD:  # it only puts the machine's decision off
        return True
    if row.kind == PROCESS:
        return option.unloads or taught.start <= _next_start(shop, lesson, taught.place)
    carrier, next_trip = _vehicle_so_far(shop, lesson, taught.vehicle)
    if row.kind == MOVE:
        return taught.trip_number == next_trip
    vehicle = shop.vehicles[row.vehicle]
    is_taught = vehicle.trips == 0 if carrier == NONE else row.vehicle == carrier
    is_due = vehicle.charge_level < taught.charge_level
    return is_taught and row.charge_level == (taught.charge_level if is_due else 0.0)


@inline
def _next_start(shop: State, lesson: Records, place: int) -> float:
    """When the teacher starts the first step that is left for a machine."""
    soonest = NEVER
    for job in shop.jobs[: shop.cell.jobs]:
        for step in range(signed(job.step), job.end_step):
            if lesson[step].place == place and not shop.options[shop.steps[step].first_option].unloads:
                soonest = min(soonest, lesson[step].start)
    return soonest


@inline
def _vehicle_so_far(shop: State, lesson: Records, taught: int) -> tuple[int, int]:
    """Which vehicle stands for one of the teacher's, or NONE if any unused one may; and the number of its next trip."""
    carrier, next_trip = NONE if shop.cell.alike else taught, shop.cell.steps
    for step in range(shop.cell.steps):
        if lesson[step].vehicle == taught and shop.visits[step].vehicle != NONE:
            carrier = shop.visits[step].vehicle
        elif lesson[step].vehicle == taught:
            next_trip = min(next_trip, lesson[step].trip_number)
    return carrier, next_trip
