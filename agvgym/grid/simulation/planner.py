"""Routing one part around the tracks that are already laid, by a beam search through time.

The beam always keeps the one that waits at the start, where nothing can collide, and the one nearest to delivery,
so a route is always found.
"""

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.grid.simulation.kernel import (
    advance,
    assign,
    can_work,
    exposure_to_go,
    is_delivered,
    settle,
    swaps_at,
    ticks_to_go,
)
from agvgym.grid.simulation.state import BEAM, FAR, State

LINGER = 12  # the most ticks that a route may take beyond the quickest, to swap nearer the station


@routine
def plan(grid: State, index: int, carrier: int, haste: float, delay: int, seed: int) -> tuple[int, int]:
    """Find a route, and leave it in the first column of `grid.trail`. Returns its ticks and swap distance.

    A tick costs `haste` times the makespan cost. The vehicle waits `delay` ticks at the start. A `seed`
    other than 0 seeds small random tolls, which give another route. The ticks are NONE if there is no room.
    """
    floor, part, first = grid.floor, grid.parts[index], grid.vehicles[carrier].free
    price = tick_price(grid, haste)
    beam, size = grid.leads[0], 1
    origin = beam[0]
    origin.point, origin.stage = floor.start, settle(grid, part.first_stage, floor.start)
    origin.parent, origin.cost, origin.ticks = 0, 0.0, part.length
    origin.swap_distance = swaps_at(grid, first) * grid.points[floor.start].to_station
    best_cost, best, first_done = NEVER, (NONE, 0, 0), FAR
    for elapsed in range(min(len(grid.trail), floor.horizon - first)):
        for slot in range(size):
            lead, step = beam[slot], grid.trail[elapsed, slot]
            step.point, step.stage, step.parent = lead.point, lead.stage, lead.parent
            if lead.ticks == 0 and lead.cost < best_cost:
                best_cost, best, first_done = lead.cost, (elapsed, slot, lead.swap_distance), min(first_done, elapsed)
        if size == 0 or elapsed == first_done + LINGER:
            break
        _mark_tracks(grid, first + elapsed)
        count = 0
        for slot in range(size):
            if not is_delivered(grid.stages[beam[slot].stage], beam[slot].point):
                count = _branch(grid, part, slot, count, first + elapsed + 1, price, elapsed < delay, seed)
        size = _keep_best(grid, part, count, price, best_cost)
    ticks, slot, swap_distance = best
    for elapsed in range(ticks, -1, -1):
        grid.trail[elapsed, 0] = grid.trail[elapsed, slot]
        slot = grid.trail[elapsed, 0].parent
    return ticks, swap_distance


@inline
def tick_price(grid: State, haste: float) -> float:
    return haste * grid.floor.makespan_cost + 1e-3 * grid.floor.swap_cost + 1e-9


@inline
def lay(grid: State, index: int, carrier: int, ticks: int) -> None:
    """Commit the route that `plan` found."""
    assign(grid, index, carrier)
    for elapsed in range(ticks + 1):
        advance(grid, carrier, grid.trail[elapsed, 0].point, grid.trail[elapsed, 0].stage)


@inline
def _mark_tracks(grid: State, tick: int) -> None:
    """Mark the points that are taken at the next tick, and the moves that would swap with a vehicle."""
    grid.floor.stamp += 1
    for carrier in range(grid.floor.vehicles):
        if tick + 1 < grid.vehicles[carrier].free:
            now, then = grid.tracks[carrier, tick], grid.tracks[carrier, tick + 1]
            point = grid.points[then.point]
            if point.stamp != grid.floor.stamp:
                point.stamp, point.taken, point.barred = grid.floor.stamp, then.point != grid.floor.start, 0
            for direction in range(4):
                if grid.neighbours[then.point, direction] == now.point and not then.picks_up:
                    point.barred |= 1 << direction


@inline
def _branch(grid: State, part: Record, slot: int, count: int, tick: int, price: float, held: bool, seed: int) -> int:
    """Add each step that a lead can take to the candidates: working, staying, or one of four moves."""
    floor, lead, candidates = grid.floor, grid.leads[0, slot], grid.leads[1]
    stage, here = grid.stages[lead.stage], grid.points[lead.point]
    barred = here.barred if here.stamp == floor.stamp else 0
    swapping = swaps_at(grid, tick)
    for choice in range(-2, 0 if held else 4):
        point = grid.neighbours[lead.point, choice] if choice >= 0 else lead.point
        if choice == -2 and not can_work(stage, point):
            continue
        if choice > -2 and (stage.underway or point in (NONE, floor.station) or (choice >= 0 and barred >> choice & 1)):
            continue
        there = grid.points[point]
        if there.stamp == floor.stamp and there.taken:
            continue
        reached = settle(grid, lead.stage + (choice == -2), point)
        cost = lead.cost + price + swapping * floor.swap_cost * there.to_station
        if seed:
            toll = (((point * 7919 + tick // 2) * 104729 + seed) * (seed | 1) * 2654435761 >> 13) % 1024 / 1024
            cost += (price + floor.swap_cost / floor.period) * (seed % 4) * toll**4 + 1e-3 * price * toll
        key = (reached - part.first_stage) * floor.points + point
        rival = grid.seen[key]  # stale entries point past the candidates, or at another state
        if not (rival < count and candidates[rival].point == point and candidates[rival].stage == reached):
            grid.seen[key] = rival = count
            candidates[rival].cost = NEVER
            count += 1
        if cost < candidates[rival].cost:
            new = candidates[rival]
            new.point, new.stage, new.parent, new.cost = point, reached, slot, cost
            new.swap_distance = lead.swap_distance + swapping * there.to_station
    return count


@inline
def _keep_best(grid: State, part: Record, count: int, price: float, best_cost: float) -> int:
    """Refill the beam with the candidates whose whole route promises to be cheapest."""
    floor, candidates, nearest = grid.floor, grid.leads[1], 0
    for index in range(count):
        lead = candidates[index]
        lead.ticks = ticks_to_go(grid, lead.stage, lead.point)
        swaps = floor.swap_cost / floor.period * exposure_to_go(grid, lead.stage, lead.point)
        grid.outlooks[index] = lead.outlook = lead.cost + price * lead.ticks + swaps
        if lead.ticks < candidates[nearest].ticks:
            nearest = index
    limit = _smallest(grid.outlooks[:count], BEAM - 3) if count > BEAM - 2 else NEVER
    size, room = 0, BEAM - 2
    safe = settle(grid, part.first_stage, floor.start)
    for index in range(count):
        lead = candidates[index]
        spared = index == nearest or (lead.point == floor.start and lead.stage == safe)
        if lead.cost + price * lead.ticks < best_cost and (spared or (lead.outlook <= limit and room > 0)):
            grid.leads[0, size] = lead
            size, room = size + 1, room - (not spared)
    return size


@inline
def _smallest(values: np.ndarray, rank: int) -> float:
    """The value of a rank, by quickselect. It reorders `values`."""
    low, high = 0, len(values) - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return values[rank]
