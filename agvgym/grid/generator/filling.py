"""`GridGenerator.draw` for small floors, compiled. It draws straight into the arrays of a batch."""

import numpy as np

from agvgym.core.jit import inline, kernel, routine, take
from agvgym.core.kernels import chance
from agvgym.core.kernels.records import NONE, Record
from agvgym.grid.simulation.pack import LEAST_HORIZON, SPARE_TICKS, prepare
from agvgym.grid.simulation.state import State

ATTEMPTS = 100
MAKESPAN_COSTS, SWAP_COSTS = (100, 100, 50, 20), (80, 50, 30)
SCRATCH_ROWS = 6


@kernel
def fill(
    batch: State,
    which: np.ndarray,
    seeds: np.ndarray,
    settings: Record,
    size: np.ndarray,
    visits: np.ndarray,
    scratch: np.ndarray,
) -> bool:
    """False if the floor is too small. Each row of `scratch` has room for all points.

    The width and height of the last floor are left in `size`, and the route of its parts in `visits`.
    """
    for position, index in enumerate(which):
        grid, count, rng = take(batch, index), 0, seeds[position : position + 1]
        for _ in range(ATTEMPTS):
            if not count:
                size[0], size[1] = _draw_floor(grid, rng, settings, scratch)
                count = _draw_work(grid, rng, settings, visits, scratch)
        if not count:
            return False
        prepare(grid, visits[:count], size[0] + size[1])
    return True


@inline
def _draw_floor(grid: State, rng: np.ndarray, settings: Record, scratch: np.ndarray) -> tuple[int, int]:
    """Returns its width and height."""
    width, height, count = chance.count(rng, settings.width), chance.count(rng, settings.height), 0
    blocked = scratch[
        0, : int(np.rint(width * height * settings.obstacles * max(-0.5 + 1.5 * chance.uniform(rng), 0.0)))
    ]
    numbers = scratch[1]
    chance.choose(rng, blocked, width * height)
    numbers[:] = 0
    for cell in blocked:
        numbers[cell] = NONE
    for cell in range(width * height):
        if numbers[cell] != NONE:
            numbers[cell], grid.points[count].x, grid.points[count].y = count, cell // height, cell % height
            count += 1
    for number in range(count):
        x, y, neighbours = grid.points[number].x, grid.points[number].y, grid.neighbours[number]
        neighbours[0] = numbers[(x + 1) * height + y] if x + 1 < width else NONE
        neighbours[1] = numbers[(x - 1) * height + y] if x else NONE
        neighbours[2] = numbers[x * height + y + 1] if y + 1 < height else NONE
        neighbours[3] = numbers[x * height + y - 1] if y else NONE
    grid.floor.points = count
    return width, height


@inline
def _draw_work(grid: State, rng: np.ndarray, settings: Record, visits: np.ndarray, scratch: np.ndarray) -> int:
    """Returns the number of visits, or 0 if the floor has no room for the machines and a station."""
    floor, region, reached = grid.floor, scratch[0], scratch[2]
    size, machines = _largest_region(grid, region, reached), chance.count(rng, settings.machines)
    if size < machines + 3:
        return 0
    places, stop_of, count = scratch[3, : machines + 2], scratch[4], 0
    _sample(rng, places, size)
    for number in range(len(places)):
        places[number], stop_of[number] = region[places[number]], NONE
    floor.start, grid.stops[0], floor.stops, floor.horizon = places[0], places[1], 1, 0
    floor.parts = chance.count(rng, settings.parts)
    for _ in range(floor.parts):
        route = scratch[5, : min(chance.count(rng, settings.operations), machines)]
        _sample(rng, route, machines)
        for machine in route:
            if stop_of[machine] == NONE:
                stop_of[machine], grid.stops[floor.stops] = floor.stops, places[2 + machine]
                floor.stops += 1
            visits[count, 0], visits[count, 1] = stop_of[machine], chance.count(rng, settings.duration)
            floor.horizon, count = floor.horizon + visits[count, 1], count + 1
        visits[count, 0], visits[count, 1], count = 0, NONE, count + 1
    floor.horizon = max(floor.horizon + count * floor.points + floor.parts * SPARE_TICKS, LEAST_HORIZON)
    floor.vehicles = min(chance.count(rng, settings.vehicles), floor.parts)
    floor.period = chance.count(rng, settings.battery_period)
    floor.makespan_cost = chance.pick(rng, MAKESPAN_COSTS)
    floor.swap_cost = chance.pick(rng, SWAP_COSTS)
    return count * _mark_sites(grid, reached)


@inline
def _sample(rng: np.ndarray, chosen: np.ndarray, limit: int) -> None:
    chance.choose(rng, chosen, limit)
    chance.shuffle(rng, chosen)


@inline
def _largest_region(grid: State, region: np.ndarray, reached: np.ndarray) -> int:
    largest = 0
    for first in range(grid.floor.points):
        if first + largest < grid.floor.points and _flood(grid, first, NONE, reached) > largest:
            largest = 0
            for point in range(grid.floor.points):
                region[largest], largest = point, largest + reached[point]
    return largest


@inline
def _mark_sites(grid: State, reached: np.ndarray) -> bool:
    """Returns whether there is one."""
    found = False
    for number in range(grid.floor.points):
        point = grid.points[number]
        _flood(grid, grid.floor.start, number, reached)
        point.is_site = number != grid.floor.start
        for stop in grid.stops[: grid.floor.stops]:
            point.is_site &= reached[stop] > 0
        found |= point.is_site
    return found


@routine
def _flood(grid: State, first: int, avoided: int, reached: np.ndarray) -> int:
    reached[:] = 0
    grid.frontier[0], reached[first], position, found = first, 1, 0, 1
    while position < found:
        for other in grid.neighbours[grid.frontier[position]]:
            if other != NONE and other != avoided and not reached[other]:
                grid.frontier[found], reached[other], found = other, 1, found + 1
        position += 1
    return found
