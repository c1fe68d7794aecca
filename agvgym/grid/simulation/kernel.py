"""What both grid environments and the solvers share in compiled form: distances, stages and costs."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE, Record
from agvgym.grid.simulation.state import FAR, State


@inline
def clear(grid: State) -> None:
    """Take back every route. The station stays."""
    floor = grid.floor
    floor.parts_left, floor.ticks_left, floor.makespan, floor.swap_distance = floor.parts, 0, 0, 0
    floor.chosen, floor.vehicle, floor.tick = NONE, 0, 0
    for part in grid.parts[: floor.parts]:
        part.vehicle, part.delivery = NONE, NONE
        floor.ticks_left += part.length + 1
    for vehicle in grid.vehicles[: floor.vehicles]:
        vehicle.free, vehicle.retired, vehicle.part = 0, False, NONE


@routine
def set_station(grid: State, station: int) -> None:
    """Place the station, or with NONE remove it, and work out the distances around it."""
    floor = grid.floor
    floor.station = station
    site = grid.points[max(station, 0)]
    for point in grid.points[: floor.points]:
        point.to_station = abs(point.x - site.x) + abs(point.y - site.y) if station != NONE else 0
    for stop in range(floor.stops):
        _spread_from(grid, stop)
    for part in grid.parts[: floor.parts]:
        ticks, exposure = 0, 0.0
        for index in range(part.end_stage - 1, part.first_stage - 1, -1):
            stage = grid.stages[index]
            works = not (stage.last or stage.instant)
            stage.tail, stage.tail_exposure = ticks + works, exposure + works * grid.points[stage.point].to_station
            origin = grid.stages[index - 1].point if index > part.first_stage else floor.start
            ticks, exposure = ticks_to_go(grid, index, origin), exposure_to_go(grid, index, origin)
        part.length, part.exposure = ticks, exposure
    clear(grid)


@inline
def _spread_from(grid: State, stop: int) -> None:
    """Breadth-first search. Of the shortest ways, the one that stays nearest the station counts."""
    distances, exposures, frontier = grid.distances[stop], grid.exposures[stop], grid.frontier
    for point in range(grid.floor.points):
        distances[point] = FAR
    frontier[0], found = grid.stops[stop], 1
    distances[frontier[0]], exposures[frontier[0]] = 0, 0.0
    for position in range(grid.floor.points):
        if position == found:
            break
        point = frontier[position]
        exposure = exposures[point] + grid.points[point].to_station
        for other in grid.neighbours[point]:
            if other == NONE or other == grid.floor.station:
                continue
            if distances[other] == FAR:
                distances[other], exposures[other], frontier[found] = distances[point] + 1, exposure, other
                found += 1
            elif distances[other] > distances[point]:
                exposures[other] = min(exposures[other], exposure)


@inline
def ticks_to_go(grid: State, stage: int, point: int) -> int:
    return grid.distances[grid.stages[stage].stop, point] + grid.stages[stage].tail


@inline
def exposure_to_go(grid: State, stage: int, point: int) -> float:
    return grid.exposures[grid.stages[stage].stop, point] + grid.stages[stage].tail_exposure


@inline
def settle(grid: State, stage: int, point: int) -> int:
    """The stage after any operations here that take no time."""
    while grid.stages[stage].instant and grid.stages[stage].point == point:
        stage += 1
    return stage


@inline
def can_work(stage: Record, point: int) -> bool:
    return stage.point == point and not stage.last


@inline
def is_delivered(stage: Record, point: int) -> bool:
    return stage.point == point and stage.last


@inline
def swaps_at(grid: State, tick: int) -> bool:
    return tick > 0 and tick % grid.floor.period == 0


@inline
def assign(grid: State, index: int, carrier: int) -> None:
    part, floor = grid.parts[index], grid.floor
    part.vehicle, part.start, grid.vehicles[carrier].part = carrier, grid.vehicles[carrier].free, index
    grid.vehicles[carrier].stage = part.first_stage
    floor.parts_left -= 1
    floor.ticks_left -= part.length + 1


@inline
def advance(grid: State, carrier: int, point: int, stage: int) -> None:
    """Add a tick to a vehicle's track: it is then at `point`, in `stage`."""
    floor, vehicle = grid.floor, grid.vehicles[carrier]
    part, tick = grid.parts[vehicle.part], vehicle.free
    for done in grid.stages[vehicle.stage : stage]:
        done.tick = tick if done.instant else tick - 1
    track = grid.tracks[carrier, tick]
    track.point, track.picks_up = point, tick == part.start
    vehicle.point, vehicle.stage, vehicle.free = point, stage, tick + 1
    if swaps_at(grid, tick):
        floor.swap_distance += grid.points[point].to_station
    if is_delivered(grid.stages[stage], point):
        part.delivery, vehicle.part, floor.makespan = tick, NONE, max(floor.makespan, tick)


@inline
def objective(grid: State) -> float:
    return grid.floor.makespan_cost * grid.floor.makespan + grid.floor.swap_cost * grid.floor.swap_distance


@inline
def bound_makespan(grid: State) -> tuple[float, float]:
    """Two bounds on the makespan: by the vehicle that must finish last, and by the work shared evenly."""
    floor, latest, soonest, total, working = grid.floor, grid.floor.makespan, FAR, grid.floor.ticks_left, 0
    for vehicle in grid.vehicles[: floor.vehicles]:
        if not vehicle.retired:
            done = vehicle.free - 1 + (ticks_to_go(grid, vehicle.stage, vehicle.point) if vehicle.part != NONE else 0)
            latest, soonest, total, working = max(latest, done), min(soonest, done), total + done, working + 1
    for part in grid.parts[: floor.parts]:
        if part.vehicle == NONE:
            latest = max(latest, soonest + 1 + part.length)
    return latest, total / max(working, 1)


@inline
def may_retire(grid: State, carrier: int) -> bool:
    """A vehicle that has carried a part may leave the floor, unless the parts left would have none."""
    others = 0
    for vehicle in grid.vehicles[: grid.floor.vehicles]:
        others += not vehicle.retired
    return grid.vehicles[carrier].free > 0 and others > 1


@inline
def offer(grid: State, kind: int, choice: int) -> Record:
    row = grid.rows[grid.episode.rows]
    row.kind, row.choice = kind, choice
    grid.episode.rows += 1
    return row
