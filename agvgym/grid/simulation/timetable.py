"""The cheapest routes of one part on a small floor, for every haste and delay at once.

A route costs a price for each tick and for its swap distance. So it is enough to know the least swap distance with
which each point can be reached at each tick, in each stage. The delays are the lanes of one vector.
"""

from typing import Any

from agvgym.core.jit import inline, least_in_lanes, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.grid.problem.floor import SMALL
from agvgym.grid.simulation.kernel import swaps_at
from agvgym.grid.simulation.planner import LINGER, plan, tick_price
from agvgym.grid.simulation.state import DELAYS, State

LONGEST_DELAY = 5
_NO_WAY = 0xFFFF
_NOWHERE, _DELIVERED = 0, 1  # the first two slots of a tick


@routine
def tabulate(grid: State, index: int, carrier: int) -> int:
    """Fill `grid.swaps`. Returns the slots of a tick, or 0 if the table cannot serve."""
    floor, part, first, swaps = grid.floor, grid.parts[index], grid.vehicles[carrier].free, grid.swaps
    stages, size = grid.stages[part.first_stage : part.end_stage], 2
    for stage in stages:
        if stage.instant or stages[0].point == floor.start:
            return 0
        stage.layer, size = size - stage.underway * stage.point, size + (1 if stage.underway else floor.points)
    ticks, delivered, waited = min(len(grid.trail), floor.horizon - first, len(swaps) // size), NONE, 0
    for elapsed in range(ticks if floor.points <= SMALL else 0):
        now = elapsed * size
        for slot in range(size if elapsed == 0 else 2):
            _close(swaps, now + slot)
        if elapsed:
            _find_sources(grid, first + elapsed)
            _advance(grid, stages, now - size, now)
        waited += swaps_at(grid, first + elapsed) * grid.points[floor.start].to_station
        if elapsed < DELAYS:
            swaps[now + stages[0].layer + floor.start, elapsed] = waited
        if delivered == NONE and swaps[now + _DELIVERED, LONGEST_DELAY] < _NO_WAY:
            delivered = elapsed
        if delivered != NONE and elapsed == delivered + LINGER:
            return size
    return 0


@inline
def _find_sources(grid: State, tick: int) -> None:
    floor, sources, swapping = grid.floor, grid.sources, swaps_at(grid, tick)
    for point in range(floor.points):
        for direction in range(4):
            neighbour = grid.neighbours[point, direction]
            sources[point, direction] = point if neighbour == NONE else neighbour
        sources[point, 4] = _NO_WAY if point == floor.station else swapping * grid.points[point].to_station
    for carrier in range(floor.vehicles):
        if tick < grid.vehicles[carrier].free:
            left, entered = grid.tracks[carrier, tick - 1].point, grid.tracks[carrier, tick]
            if entered.point != floor.start:
                sources[entered.point, 4] = _NO_WAY
            for direction in range(4):
                if sources[left, direction] == entered.point and not entered.picks_up:
                    sources[left, direction] = left


@inline
def _advance(grid: State, stages: Any, then: int, now: int) -> None:
    """From the slots of one tick to those of the next."""
    swaps, sources = grid.swaps, grid.sources
    for number in range(len(stages)):
        stage, earlier = stages[number], stages[max(number - 1, 0)]
        old, new = then + stage.layer, now + stage.layer
        for point in range(0 if stage.underway else grid.floor.points):
            a, b, c, d = sources[point, 0], sources[point, 1], sources[point, 2], sources[point, 3]
            least_in_lanes(swaps, new + point, (old + point, old + a, old + b, old + c, old + d), sources[point, 4])
        if number:  # by a tick of work
            point, nowhere = earlier.point, then + _NOWHERE
            least_in_lanes(swaps, now + _NOWHERE, (then + earlier.layer + point,), sources[point, 4])
            least_in_lanes(swaps, new + point, (now + _NOWHERE, nowhere if stage.underway else new + point), 0)
    end = now + stages[-1].layer + stages[-1].point
    least_in_lanes(swaps, now + _DELIVERED, (end,), 0)
    _close(swaps, end)
    _close(swaps, now + _NOWHERE)


@inline
def _close(swaps: Any, slot: int) -> None:
    least_in_lanes(swaps, slot, (slot,), _NO_WAY)


@routine
def route(grid: State, size: int, index: int, carrier: int, haste: float, delay: int) -> tuple[int, int]:
    """What `plan` gives, from a table whose ticks have `size` slots. Without one it asks `plan`."""
    if not size:
        return plan(grid, index, carrier, haste, delay, 0)
    price, least, ticks, elapsed, last = tick_price(grid, haste), NEVER, 0, 0, len(grid.swaps)
    while elapsed <= last:
        distance = grid.swaps[elapsed * size + _DELIVERED, delay]
        if distance < _NO_WAY and price * elapsed + grid.floor.swap_cost * distance < least:
            least, ticks, last = price * elapsed + grid.floor.swap_cost * distance, elapsed, min(last, elapsed + LINGER)
        elapsed += 1
    _trace(grid, size, grid.parts[index], grid.vehicles[carrier].free, ticks, delay)
    return ticks, signed(grid.swaps[ticks * size + _DELIVERED, delay])


@inline
def _trace(grid: State, size: int, part: Record, first: int, ticks: int, delay: int) -> None:
    """Back from the delivery, into `grid.trail`. Of equal ways it takes one that waits early, and so at the start."""
    number, point = part.end_stage - 1, grid.stages[part.end_stage - 1].point
    for elapsed in range(ticks, -1, -1):
        grid.trail[elapsed, 0].point, grid.trail[elapsed, 0].stage = point, number
        if elapsed <= delay:
            continue
        stage, earlier, then = grid.stages[number], grid.stages[max(number - 1, 0)], (elapsed - 1) * size
        best, least = point, 1 << 60
        for direction in range(-1, -1 if stage.underway else 4):
            source = point if direction < 0 else grid.neighbours[point, direction ^ 3]
            if source != NONE:
                rank = (signed(grid.swaps[then + stage.layer + source, delay]) << 32) - grid.distances[
                    stage.stop, source
                ]
                if rank < least and not _is_barred(grid, first + elapsed, source, point):
                    best, least = source, rank
        if number > part.first_stage and point == earlier.point:
            if (signed(grid.swaps[then + earlier.layer + point, delay]) - 1) << 32 < least:
                number, best = number - 1, point
        point = best


@inline
def _is_barred(grid: State, tick: int, source: int, point: int) -> bool:
    """Whether a move would swap points with another vehicle."""
    barred = False
    for carrier in range(grid.floor.vehicles if source != point else 0):
        if tick < grid.vehicles[carrier].free:
            entered = grid.tracks[carrier, tick]
            barred |= (
                (entered.point == source) & (grid.tracks[carrier, tick - 1].point == point) & (not entered.picks_up)
            )
    return barred
