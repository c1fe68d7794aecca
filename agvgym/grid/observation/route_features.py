"""What the dispatching agent sees. Times are in *units*, the mean length of a part's shortest route.

Costs are in tenths of the reward scale. The features of other kinds of row are 0.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record, either, signed
from agvgym.grid.simulation.sites import PART, RETIRE, ROUTE, best_ratings, rate
from agvgym.grid.simulation.state import State


class Candidate(NamedTuple):
    site_estimate: float  # a site's cost in swaps and detours, above the best site's
    site_exposure: float  # its cost in swaps alone, likewise
    site_first_swaps: float  # the same for swaps at their true ticks, if all parts set out at once
    site_detour: float  # what the site adds to the routes, which must go around it
    site_traffic: float  # how much of the parts' shortest routes lies on it
    retires: float  # the vehicle leaves the floor
    length: float  # of the part's shortest route
    length_rank: float  # below the longest of the parts left
    exposure: float  # its mean distance to the station, as a cost for each swap
    work: float  # its ticks at machines
    first_leg: float  # ticks to its first machine
    first_clash: float  # ticks that other vehicles' tracks spend on that machine while it would work there
    contention: float  # work of the other parts left, on its machines
    rest_fit: float  # the bound on the makespan if the other vehicles did all the rest, above the present one
    slack: float  # the bound on the makespan, after the delivery
    overrun: float  # the cost of a delivery after the bound
    lateness: float  # the route's delivery, after the earliest route's
    stretch: float  # its ticks, above the part's shortest
    wait: float  # its ticks at the start
    swap_cost: float  # above the least of any route
    shared_cost: float  # of its swaps and its share of the makespan, above the least of any route
    to_next_swap: float  # from the delivery, as a share of the period


class Context(NamedTuple):
    siting: float  # the station's site is to be picked
    routing: float  # a route is to be picked
    progress: float  # the share of the work that is done
    parts_left: float  # in threes
    parts_per_vehicle: float  # that are left
    vehicles: float  # still on the floor, in threes
    unstarted: float  # vehicles that have no part yet, in threes
    next_free: float  # when the next other vehicle is free, after this one
    last_free: float  # the same for the last
    horizon: float  # the bound on the makespan, after this vehicle is free
    period: float  # between two battery swaps
    to_next_swap: float  # as a share of the period
    swap_price: float  # of one point of distance
    tick_price: float  # of one tick of the makespan
    start_to_station: float  # as the cost of a swap there
    swaps_to_come: float  # the estimated cost of those of the parts left
    crowding: float  # vehicles for ten points
    cost_rise: float  # of the bound since the start, as a share of the reward scale


@routine
def observe(grid: State, candidates: np.ndarray, context: np.ndarray) -> None:
    floor, rows, now = grid.floor, grid.rows[: grid.episode.rows], grid.vehicles[grid.floor.vehicle].free
    units, tenths, sites = 1 / floor.unit, 10 / grid.episode.scale, best_ratings(grid)
    working, unstarted, others_busy, next_free, last_free = 0, 0, 0, NEVER, now
    for index in range(floor.vehicles):
        vehicle = grid.vehicles[index]
        working, unstarted = working + (not vehicle.retired), unstarted + (vehicle.free == 0)
        if index != floor.vehicle and not vehicle.retired:
            others_busy += vehicle.free
            next_free, last_free = min(next_free, vehicle.free), max(last_free, vehicle.free)
    longest, exposure_left = 0, 0.0
    for part in grid.parts[: floor.parts]:
        if part.vehicle == NONE:
            longest, exposure_left = max(longest, part.length), exposure_left + part.exposure
    _count_demand(grid)
    earliest = fewest = cheapest = NEVER
    for row in rows:
        earliest, fewest = min(earliest, row.delivery), min(fewest, row.swap_distance)
        cheapest = min(cheapest, _shared_cost(grid, row, working))

    for index in range(len(rows)):
        row = rows[index]
        site, routed, carries = rate(grid, row, sites), row.kind == ROUTE, row.kind in (PART, ROUTE)
        part = grid.parts[floor.chosen if routed else row.choice if carries else 0]
        delivery = row.delivery if routed else now + part.length if carries else now - 1
        work, contention, first_leg, clash = _demands_of(grid, part, now) if carries else (0, 0, 0, 0)
        rest = (others_busy + floor.ticks_left - carries * (part.length + 1)) / max(working - 1, 1) - 1
        features = Candidate(
            site_estimate=site.estimate,
            site_exposure=site.exposure,
            site_first_swaps=site.first_swaps,
            site_detour=site.detour,
            site_traffic=site.traffic,
            retires=row.kind == RETIRE,
            length=carries * part.length * units,
            length_rank=carries * 3 * (longest - part.length) * units,
            exposure=carries * floor.swap_cost * part.exposure / (part.length + 1) * tenths,
            work=work * units,
            first_leg=3 * first_leg * units,
            first_clash=3 * clash * units,
            contention=contention * units,
            rest_fit=either(floor.station == NONE, 0.0, (rest - floor.makespan_bound) * units),
            slack=carries * 3 * (floor.makespan_bound - delivery) * units,
            overrun=carries * floor.makespan_cost * max(delivery - floor.makespan_bound, 0.0) * tenths,
            lateness=routed * 3 * (delivery - earliest) * units,
            stretch=routed * 3 * (delivery - now - part.length) * units,
            wait=routed * 3 * row.delay * units,
            swap_cost=routed * floor.swap_cost * (row.swap_distance - fewest) * tenths,
            shared_cost=routed * (_shared_cost(grid, row, working) - cheapest) * tenths,
            to_next_swap=carries * (floor.period - delivery % floor.period) / floor.period,
        )
        store(candidates[index], features)
    situation = Context(
        siting=floor.station == NONE,
        routing=floor.chosen != NONE,
        progress=1 - floor.parts_left / floor.parts,
        parts_left=floor.parts_left / 3,
        parts_per_vehicle=floor.parts_left / working,
        vehicles=working / 3,
        unstarted=unstarted / 3,
        next_free=min((next_free - now) * units, 5.0),
        last_free=(last_free - now) * units,
        horizon=(floor.makespan_bound - now) * units,
        period=floor.period * units,
        to_next_swap=(floor.period - now % floor.period) / floor.period,
        swap_price=floor.swap_cost * tenths,
        tick_price=floor.makespan_cost * tenths,
        start_to_station=floor.swap_cost * grid.points[floor.start].to_station * tenths,
        swaps_to_come=floor.swap_cost
        * (exposure_left + (floor.station == NONE) * min(sites[1], 1e18))
        / floor.period
        * tenths
        / 10,
        crowding=10 * working / floor.points,
        cost_rise=grid.episode.cost / grid.episode.scale - 1,
    )
    store(context, situation)


@inline
def _shared_cost(grid: State, row: Record, vehicles: int) -> float:
    return grid.floor.swap_cost * row.swap_distance + grid.floor.makespan_cost * row.delivery / vehicles


@inline
def _count_demand(grid: State) -> None:
    """Put in `grid.frontier` the ticks of work that the parts left have at each stop."""
    for stop in range(grid.floor.stops):
        grid.frontier[stop] = 0
    for part in grid.parts[: grid.floor.parts]:
        for stage in grid.stages[part.first_stage : part.end_stage - 1 if part.vehicle == NONE else 0]:
            grid.frontier[stage.stop] += 1


@inline
def _demands_of(grid: State, part: Record, now: int) -> tuple[int, int, int, int]:
    """A part's work, the others' work at its stops, the ticks to its first stop, and the clash there."""
    first = grid.stages[part.first_stage]
    work, contention, first_work = part.end_stage - part.first_stage - 1, 0, 0
    for stage in grid.stages[part.first_stage : part.end_stage - 1]:
        contention += 0 if stage.underway else grid.frontier[stage.stop]
        first_work += stage.operation == 0
    leg, clash = signed(grid.distances[first.stop, grid.floor.start]), 0
    for carrier in range(grid.floor.vehicles):
        for tick in range(now + leg, min(now + leg + first_work + 1, grid.vehicles[carrier].free)):
            clash += grid.tracks[carrier, tick].point == first.point
    return work, contention - work, leg, clash
