"""What the end would cost after a row, if the vehicles never met and kept to shortest routes."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference, inline, routine
from agvgym.core.kernels.records import NONE, Record, signed
from agvgym.grid.simulation.kernel import set_station, settle, swaps_at
from agvgym.grid.simulation.sites import PART, RETIRE, ROUTE, SITE, step_on
from agvgym.grid.simulation.state import State

_RETIRED = 2**62


@by_reference
class Workspace(NamedTuple):
    parts: np.ndarray  # by token
    waiting: np.ndarray  # by part: its length, or NONE once it is under way
    free: np.ndarray  # by vehicle


@routine
def rough_costs(grid: State, work: Workspace, row: Record) -> tuple[float, float]:
    """Of the makespan and of the swaps to come, with the longest part first."""
    floor, makespan, distance = grid.floor, grid.floor.makespan, 0
    waiting, free = work.waiting[: floor.parts], work.free[: floor.vehicles]
    if row.kind == SITE:
        set_station(grid, row.choice)
    for index in range(floor.parts):
        waiting[index] = grid.parts[index].length if grid.parts[index].vehicle == NONE else NONE
    for index in range(floor.vehicles):
        free[index] = _RETIRED if grid.vehicles[index].retired else grid.vehicles[index].free
    if row.kind == RETIRE:
        free[floor.vehicle] = _RETIRED
    elif row.kind == ROUTE:
        waiting[floor.chosen], free[floor.vehicle] = NONE, row.delivery + 1
        makespan, distance = max(makespan, row.delivery), row.swap_distance
    for turn in range(floor.parts_left - (row.kind == ROUTE)):
        index = signed(row.choice) if row.kind == PART and not turn else int(waiting.argmax())
        carrier = free.argmin()
        distance += _swap_distance(grid, grid.parts[index], free[carrier])
        makespan = max(makespan, free[carrier] + waiting[index])
        free[carrier], waiting[index] = free[carrier] + waiting[index] + 1, NONE
    if row.kind == SITE:
        set_station(grid, NONE)
    return floor.makespan_cost * makespan, floor.swap_cost * distance


@inline
def _swap_distance(grid: State, part: Record, start: int) -> int:
    point = grid.floor.start
    stage, distance = settle(grid, part.first_stage, point), swaps_at(grid, start) * grid.points[point].to_station
    for tick in range(start + 1, start + part.length + 1):
        point, stage = step_on(grid, stage, point)
        distance += swaps_at(grid, tick) * grid.points[point].to_station
    return distance
