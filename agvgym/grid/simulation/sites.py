"""The first decision of both grid environments: where the station stands."""

from typing import NamedTuple

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.grid.simulation.kernel import offer, set_station, settle
from agvgym.grid.simulation.state import State

SITE, PART, RETIRE, ROUTE, MOVE = range(5)
_DETOURS_MEASURED = 64  # each takes a search of the whole floor, so only promising sites get one


class Site(NamedTuple):
    """The features of a site, each above the best site's, in tenths of the reward scale."""

    estimate: float
    exposure: float
    first_swaps: float
    detour: float
    traffic: float  # the share of the parts' ticks that is spent on it


@routine
def survey(grid: State) -> None:
    """Rate each site against the shortest routes of an empty floor."""
    floor, points = grid.floor, grid.points[: grid.floor.points]
    set_station(grid, NONE)
    shortest = floor.ticks_left
    for site in points:
        site.traffic = site.exposure = site.first_swaps = 0.0
    for part in grid.parts[: floor.parts]:
        stage, point = settle(grid, part.first_stage, floor.start), floor.start
        for tick in range(1, part.length + 1):
            point, stage = step_on(grid, stage, point)
            points[point].traffic += 1
            if tick % floor.period == 0:
                for site in points:
                    site.first_swaps += abs(site.x - points[point].x) + abs(site.y - points[point].y)
    for point in points:
        if point.traffic:
            for site in points:
                site.exposure += point.traffic * (abs(site.x - point.x) + abs(site.y - point.y))
        point.detour, point.stamp = 2 * point.traffic, 0  # a guess, until it is measured
    for _ in range(_DETOURS_MEASURED):
        best = NONE
        for index in range(floor.points):
            open_site = points[index].is_site and points[index].traffic > 0 and not points[index].stamp
            if open_site and (best == NONE or points[index].exposure < points[best].exposure):
                best = index
        if best != NONE:
            set_station(grid, best)
            points[best].detour, points[best].stamp = floor.ticks_left - shortest, -1
    set_station(grid, NONE)


@inline
def step_on(grid: State, stage: int, point: int) -> tuple[int, int]:
    """Along a shortest route, to the point that is nearest the station, or else to the first."""
    distances, best = grid.distances[grid.stages[stage].stop], NONE
    for other in grid.neighbours[point]:
        is_closer = other != NONE and distances[other] < distances[point]
        if is_closer and (best == NONE or grid.points[other].to_station < grid.points[best].to_station):
            best = other
    return (point, settle(grid, stage + 1, point)) if best == NONE else (best, settle(grid, stage, best))


@inline
def estimate(grid: State, site: Record) -> float:
    """Roughly what the station would cost here, in swaps and in detours."""
    floor = grid.floor
    return floor.swap_cost * site.exposure / floor.period + floor.makespan_cost * site.detour / floor.vehicles


@inline
def list_sites(grid: State) -> None:
    for index in range(grid.floor.points):
        if grid.points[index].is_site:
            offer(grid, SITE, index)


@inline
def best_ratings(grid: State) -> tuple[float, float, float]:
    best = exposure = first_swaps = NEVER
    for row in grid.rows[: grid.episode.rows if grid.floor.station == NONE else 0]:
        site = grid.points[row.choice]
        best, exposure = min(best, estimate(grid, site)), min(exposure, site.exposure)
        first_swaps = min(first_swaps, site.first_swaps)
    return best, exposure, first_swaps


@inline
def rate(grid: State, row: Record, best: tuple[float, float, float]) -> Site:
    if row.kind != SITE:
        return Site(0.0, 0.0, 0.0, 0.0, 0.0)
    floor, site, tenths = grid.floor, grid.points[row.choice], 10 / grid.episode.scale
    return Site(
        (estimate(grid, site) - best[0]) * tenths,
        floor.swap_cost * (site.exposure - best[1]) / floor.period * tenths,
        floor.swap_cost * (site.first_swaps - best[2]) * tenths,
        floor.makespan_cost * site.detour / floor.vehicles * tenths,
        10 * site.traffic / floor.ticks_left,
    )
