"""A grid as tokens: the vehicles on the floor, and the parts that are left. Times are in units, as in the rows."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.core.kernels.tokens import Tokens, link, nearness
from agvgym.core.kernels.tuples import positions
from agvgym.grid.observation.estimates import Workspace, rough_costs
from agvgym.grid.simulation.sites import PART, ROUTE, SITE
from agvgym.grid.simulation.state import State
from agvgym.grid.simulation.timetable import route, tabulate

RELATIONS = "same kind", "same machines", "part nearly fills vehicle's time"
_MOST_VEHICLES, _MOST_PARTS = 32, 64
_MOST_POINTS, _MOST_ROUTED = 400, 16  # each route takes a search of the floor
_MOST_STAGES = 32  # of a part, in comparing it with another


class Token(NamedTuple):
    is_vehicle: float  # the token is a vehicle
    is_next: float  # the vehicle that decides, or the part that waits for its route
    time: float  # a part's shortest route, or a vehicle's slack before the bound on the makespan
    free: float  # a vehicle, after the one that decides
    work: float  # a part's ticks at machines
    exposure: float  # its cost in swaps, in tenths of the reward scale
    swaps: float  # that it would meet if it set out now, in threes
    to_next_swap: float  # from its delivery, or from when the vehicle is free, as a share of the period


class Detail(NamedTuple):
    to_start: float  # of a site: the cost of a swap at the start, in tenths of the reward scale
    to_end: float  # the same at the end
    swap_cost: float  # of a route, likewise; or of the balanced route that a part would get now
    is_routed: float  # a part has that route and the next three, unless the floor is large
    stretch: float  # its ticks above the part's shortest, in thirds of a unit
    luck: float  # its swaps' cost, below that of as many ticks at the part's mean distance
    overrun: float  # the cost of its delivery after the bound on the makespan
    # At the end, if the vehicles never met and took shortest routes. Each is above the least of any row:
    rough_makespan: float  # the cost of the makespan, in tenths of the reward scale
    rough_swaps: float  # that of the swaps
    rough_cost: float  # the sum of both


AT = positions(Detail)


def most_tokens(batch: State) -> int:
    return min(batch.vehicles.shape[1], _MOST_VEHICLES) + min(batch.parts.shape[1], _MOST_PARTS)


def workspace(batch: State, tokens: int) -> Workspace:
    return Workspace(*(np.empty(size, np.int64) for size in (tokens, batch.parts.shape[1], batch.vehicles.shape[1])))


@routine
def write(grid: State, out: Tokens, work: Workspace) -> int:
    parts = work.parts
    floor, now, count, deciding = grid.floor, grid.vehicles[grid.floor.vehicle].free, 0, NONE
    units, tenths, period = 1 / floor.unit, 10 * floor.swap_cost / grid.episode.scale, floor.period
    for index in range(floor.vehicles):
        free = grid.vehicles[index].free
        if not grid.vehicles[index].retired and count < _MOST_VEHICLES:
            slack, wait = (floor.makespan_bound - free) * units, (period - free % period) / period
            store(
                out.tokens[count], Token(1.0, index == floor.vehicle, slack, (free - now) * units, 0.0, 0.0, 0.0, wait)
            )
            deciding, count = count if index == floor.vehicle else deciding, count + 1
    vehicles = count
    for index in range(floor.parts):
        part = grid.parts[index]
        if (part.vehicle == NONE or index == floor.chosen) and count < vehicles + _MOST_PARTS:
            features = Token(
                is_vehicle=0.0,
                is_next=index == floor.chosen,
                time=part.length * units,
                free=0.0,
                work=(part.end_stage - part.first_stage - 1) * units,
                exposure=part.exposure / period * tenths,
                swaps=((now + part.length) // period - now // period) / 3,
                to_next_swap=(period - (now + part.length) % period) / period,
            )
            store(out.tokens[count], features)
            parts[count], count = index, count + 1
    _relate(grid, out, parts, vehicles, count)
    for number in range(grid.episode.rows):
        row, token = grid.rows[number], NONE
        for other in range(vehicles, count if row.kind in (PART, ROUTE) else 0):
            token = other if parts[other] == (row.choice if row.kind == PART else floor.chosen) else token
        link(out, number, token, NONE, deciding)
        if row.kind == SITE:
            site, end = grid.points[row.choice], grid.stages[grid.parts[0].end_stage - 1].point
            out.details[number, AT.to_start] = _apart(site, grid.points[floor.start]) * tenths
            out.details[number, AT.to_end] = _apart(site, grid.points[end]) * tenths
        elif row.kind == ROUTE:
            out.details[number, AT.swap_cost] = row.swap_distance * tenths
        elif row.kind == PART and floor.points <= _MOST_POINTS and number < _MOST_ROUTED:
            store(out.details[number], _if_sent_now(grid, signed(row.choice), tenths))
    if floor.points <= _MOST_POINTS and floor.parts_left <= _MOST_PARTS:
        _compare_ends(grid, work, out.details[: grid.episode.rows])
    return count


@inline
def _compare_ends(grid: State, work: Workspace, details: np.ndarray) -> None:
    tenths = 10 / grid.episode.scale
    for number in range(len(details)):
        makespan, swaps = rough_costs(grid, work, grid.rows[number])
        details[number, AT.rough_makespan], details[number, AT.rough_swaps] = makespan * tenths, swaps * tenths
        details[number, AT.rough_cost] = (makespan + swaps) * tenths
    for column in AT.rough_makespan, AT.rough_swaps, AT.rough_cost:
        least = NEVER
        for row in details:
            least = min(least, row[column])
        for row in details:
            row[column] -= least


@inline
def _if_sent_now(grid: State, index: int, tenths: float) -> Detail:
    floor, part = grid.floor, grid.parts[index]
    ticks, distance = route(grid, tabulate(grid, index, floor.vehicle), index, floor.vehicle, 0.4, 0)
    stretch, luck = 3 * (ticks - part.length) / floor.unit, 3 * (part.exposure / floor.period - distance) * tenths
    overrun = max(grid.vehicles[floor.vehicle].free + ticks - floor.makespan_bound, 0.0) * floor.makespan_cost
    return Detail(0.0, 0.0, distance * tenths, 1.0, stretch, luck, 10 * overrun / grid.episode.scale, 0.0, 0.0, 0.0)


@inline
def _apart(one: Record, other: Record) -> int:
    return abs(one.x - other.x) + abs(one.y - other.y)


@inline
def _relate(grid: State, out: Tokens, parts: np.ndarray, vehicles: int, count: int) -> None:
    for a in range(count):
        for b in range(count):
            out.relations[0, a, b] = (a < vehicles) == (b < vehicles)
            if min(a, b) >= vehicles:
                out.relations[1, a, b] = _shared_work(grid, grid.parts[parts[a]], grid.parts[parts[b]])
            elif max(a, b) >= vehicles:
                out.relations[2, a, b] = nearness(abs(out.tokens[a, 2] - out.tokens[b, 2]))


@inline
def _shared_work(grid: State, one: Record, other: Record) -> float:
    """How likely it is that a tick of each one's work is at the same machine."""
    ahead = grid.stages[one.first_stage : min(one.end_stage - 1, one.first_stage + _MOST_STAGES)]
    others = grid.stages[other.first_stage : min(other.end_stage - 1, other.first_stage + _MOST_STAGES)]
    same = 0
    for stage in ahead:
        for rival in others:
            same += stage.stop == rival.stop
    return same / max(len(ahead) * len(others), 1)
