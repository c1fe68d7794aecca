"""What the steering agent sees. Times are in *units*, the mean length of a part's shortest route.

Costs are in tenths of the reward scale. The features of other kinds of row are 0.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NONE
from agvgym.grid.simulation.kernel import exposure_to_go, settle, swaps_at, ticks_to_go
from agvgym.grid.simulation.moves import STAY, WORK, destination, occupant
from agvgym.grid.simulation.sites import MOVE, PART, RETIRE, best_ratings, rate
from agvgym.grid.simulation.state import State


class Candidate(NamedTuple):
    site_estimate: float  # a site's cost in swaps and detours, above the best site's
    site_exposure: float  # its cost in swaps alone, likewise
    site_first_swaps: float  # the same for swaps at their true ticks, if all parts set out at once
    site_detour: float  # what the site adds to the routes, which must go around it
    site_traffic: float  # how much of the parts' shortest routes lies on it
    retires: float  # the vehicle leaves the floor
    part_length: float  # of the shortest route of the part that it takes
    works: float  # it begins its operation
    stays: float  # the vehicle does not move
    gain: float  # ticks taken off its shortest way to delivery: 1, 0 or -1
    slack: float  # the bound on the makespan, after its earliest delivery
    to_station: float  # change in its distance to the station
    swap_cost: float  # that it pays at once
    exposure: float  # change in the cost of swaps expected on its way
    pushes: float  # it enters a point whose vehicle must then leave
    pushes_urgent: float  # that vehicle's ticks to go, above its own
    blocks: float  # other vehicles whose shortest way leads through the point next
    ways_on: float  # free neighbours that lead nearer to its stop, in twos
    exits: float  # free neighbours, in fours


class Context(NamedTuple):
    siting: float  # the station's site is to be picked
    taking_part: float  # a part is to be picked
    progress: float  # the share of the work that is done
    parts_per_vehicle: float  # that are left
    to_go: float  # the least ticks to this vehicle's delivery
    to_stop: float  # ticks to its next stop, in fives
    stop_taken: float  # another vehicle stands on that stop
    horizon: float  # the bound on the makespan, from now
    to_next_swap: float  # in fives of ticks
    swap_price: float  # of one point of distance
    tick_price: float  # of one tick of the makespan
    crowding: float  # vehicles for ten points
    cost_rise: float  # of the bound since the start, as a share of the reward scale


@routine
def observe(grid: State, candidates: np.ndarray, context: np.ndarray) -> None:
    floor, vehicle = grid.floor, grid.vehicles[grid.floor.vehicle]
    units, tenths, sites = 1 / floor.unit, 10 / grid.episode.scale, best_ratings(grid)
    driving = vehicle.part != NONE
    here, stage = (vehicle.point, vehicle.stage) if driving else (floor.start, 0)
    to_go = ticks_to_go(grid, stage, here)
    for index in range(grid.episode.rows):
        row = grid.rows[index]
        site, moves = rate(grid, row, sites), row.kind == MOVE
        point = destination(grid, floor.vehicle, row.choice) if moves else here
        reached = settle(grid, stage + (row.choice == WORK), point) if moves else stage
        left = grid.parts[row.choice].length if row.kind == PART else ticks_to_go(grid, reached, point)
        pushed = occupant(grid, point) if moves else NONE
        urgency = ticks_to_go(grid, grid.vehicles[pushed].stage, point) - left if pushed != NONE else 0
        blocks, ways_on, exits = _surroundings(grid, point, reached) if moves else (0, 0, 0)
        exposure = exposure_to_go(grid, reached, point) - exposure_to_go(grid, stage, here)
        features = Candidate(
            site_estimate=site.estimate,
            site_exposure=site.exposure,
            site_first_swaps=site.first_swaps,
            site_detour=site.detour,
            site_traffic=site.traffic,
            retires=row.kind == RETIRE,
            part_length=(row.kind == PART) * left * units,
            works=moves & (row.choice == WORK),
            stays=moves & (row.choice == STAY),
            gain=moves * (to_go - left),
            slack=(moves | (row.kind == PART)) * 3 * (floor.makespan_bound - floor.tick - left) * units,
            to_station=grid.points[point].to_station - grid.points[here].to_station,
            swap_cost=moves * swaps_at(grid, floor.tick) * floor.swap_cost * grid.points[point].to_station * tenths,
            exposure=floor.swap_cost / floor.period * exposure * tenths,
            pushes=pushed != NONE,
            pushes_urgent=urgency * units,
            blocks=blocks,
            ways_on=ways_on / 2,
            exits=exits / 4,
        )
        store(candidates[index], features)
    goal = grid.stages[stage]
    situation = Context(
        siting=floor.station == NONE,
        taking_part=(floor.station != NONE) & (not driving),
        progress=1 - floor.parts_left / floor.parts,
        parts_per_vehicle=floor.parts_left / floor.vehicles,
        to_go=driving * to_go * units,
        to_stop=driving * grid.distances[goal.stop, here] / 5,
        stop_taken=driving & _is_taken(grid, goal.point),
        horizon=(floor.makespan_bound - floor.tick) * units,
        to_next_swap=(-floor.tick % floor.period) / 5,
        swap_price=floor.swap_cost * tenths,
        tick_price=floor.makespan_cost * tenths,
        crowding=10 * floor.vehicles / floor.points,
        cost_rise=grid.episode.cost / grid.episode.scale - 1,
    )
    store(context, situation)


@inline
def _is_taken(grid: State, point: int) -> bool:
    taken = False
    for index in range(grid.floor.vehicles):
        other = grid.vehicles[index]
        taken |= index != grid.floor.vehicle and other.part != NONE and other.point == point
    return taken


@inline
def _surroundings(grid: State, point: int, stage: int) -> tuple[int, int, int]:
    """How many vehicles a point stands in the way of, and its free neighbours: those that help, and all."""
    blocks = ways_on = exits = 0
    distances = grid.distances[grid.stages[stage].stop]
    for other in grid.neighbours[point]:
        if other in (NONE, grid.floor.station):
            continue
        free = True
        for index in range(grid.floor.vehicles):
            vehicle = grid.vehicles[index]
            if index != grid.floor.vehicle and vehicle.part != NONE and vehicle.point == other:
                free = False
                blocks += ticks_to_go(grid, vehicle.stage, point) < ticks_to_go(grid, vehicle.stage, other)
        exits += free
        ways_on += free and distances[other] < distances[point]
    return blocks, ways_on, exits
