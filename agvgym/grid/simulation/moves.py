"""An episode of steering: site the station, then at each tick move the vehicles one after another."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE
from agvgym.grid.simulation.kernel import (
    advance,
    assign,
    bound_makespan,
    can_work,
    may_retire,
    objective,
    offer,
    set_station,
    settle,
)
from agvgym.grid.simulation.sites import MOVE, PART, RETIRE, SITE, list_sites
from agvgym.grid.simulation.state import State

WORK, STAY = -2, -1  # the choices of a move, beside the four directions


@routine
def begin(grid: State) -> None:
    set_station(grid, NONE)
    grid.episode.feasible = True
    _go_on(grid)


@routine
def act(grid: State, action: int) -> None:
    floor, row = grid.floor, grid.rows[action]
    vehicle = grid.vehicles[floor.vehicle]
    if row.kind == SITE:
        set_station(grid, row.choice)
    elif row.kind == RETIRE:
        vehicle.retired = True
    elif row.kind == PART:
        assign(grid, row.choice, floor.vehicle)
        advance(grid, floor.vehicle, floor.start, settle(grid, vehicle.stage, floor.start))
    else:
        point = destination(grid, floor.vehicle, row.choice)
        advance(grid, floor.vehicle, point, settle(grid, vehicle.stage + (row.choice == WORK), point))
    _go_on(grid)


@inline
def destination(grid: State, carrier: int, choice: int) -> int:
    point = grid.vehicles[carrier].point
    return grid.neighbours[point, choice] if choice >= 0 else point


@inline
def _go_on(grid: State) -> None:
    floor, episode = grid.floor, grid.episode
    has_mover = _find_mover(grid)  # first, as the work that goes on meanwhile adds to the cost
    episode.rows, episode.cost, episode.elapsed = 0, objective(grid), floor.makespan
    if not has_mover:
        return
    latest, shared = bound_makespan(grid)
    floor.makespan_bound = max(latest, shared)
    # The mean of the two bounds rises with any vehicle's wasted tick, not only with the last one's.
    episode.cost += floor.makespan_cost * ((latest + shared) / 2 - floor.makespan)
    if floor.station == NONE:
        list_sites(grid)
    elif floor.tick < floor.horizon:
        _list_choices(grid)
    if not episode.rows:
        episode.feasible, episode.cost = False, floor.ceiling


@inline
def _find_mover(grid: State) -> bool:
    """Go on to the next vehicle with a choice. Work that is under way continues by itself."""
    floor = grid.floor
    while True:
        mover = NONE
        for index in range(floor.vehicles):
            vehicle = grid.vehicles[index]
            vehicle.retired |= vehicle.part == NONE and floor.parts_left == 0
            if not vehicle.retired and (mover == NONE or vehicle.free < grid.vehicles[mover].free):
                mover = index
        if mover == NONE:
            return False
        vehicle = grid.vehicles[mover]
        floor.vehicle, floor.tick = mover, vehicle.free
        if vehicle.part == NONE or not grid.stages[vehicle.stage].underway or floor.tick >= floor.horizon:
            return True
        advance(grid, mover, vehicle.point, settle(grid, vehicle.stage + 1, vehicle.point))


@inline
def _list_choices(grid: State) -> None:
    floor, vehicle = grid.floor, grid.vehicles[grid.floor.vehicle]
    if vehicle.part == NONE:
        for index in range(floor.parts):
            if grid.parts[index].vehicle == NONE:
                offer(grid, PART, index)
        if may_retire(grid, floor.vehicle):
            offer(grid, RETIRE, NONE)
        return
    for choice in range(WORK if can_work(grid.stages[vehicle.stage], vehicle.point) else STAY, 4):
        point = destination(grid, floor.vehicle, choice)
        if is_open(grid, vehicle.point, point) and _occupant_can_leave(grid, vehicle.point, point):
            offer(grid, MOVE, choice)


@inline
def is_open(grid: State, origin: int, point: int) -> bool:
    """Whether a move at this tick meets no vehicle that has moved already or cannot move."""
    floor, tick = grid.floor, grid.floor.tick
    if point in (NONE, floor.station):
        return False
    for index in range(floor.vehicles):
        other = grid.vehicles[index]
        moved = other.free > tick
        if other.point == point != floor.start and (
            moved or (other.part != NONE and grid.stages[other.stage].underway)
        ):
            return False
        if moved and origin != point and other.point == origin:
            if grid.tracks[index, tick - 1].point == point and not grid.tracks[index, tick].picks_up:
                return False
    return True


@inline
def occupant(grid: State, point: int) -> int:
    """The vehicle on a point that has yet to move at this tick, other than the one in hand."""
    for index in range(grid.floor.vehicles):
        other = grid.vehicles[index]
        waiting = other.part != NONE and other.free == grid.floor.tick and index != grid.floor.vehicle
        if waiting and other.point == point != grid.floor.start:
            return index
    return NONE


@inline
def _occupant_can_leave(grid: State, origin: int, point: int) -> bool:
    """A vehicle may follow another. Jams of three or more are not foreseen."""
    if occupant(grid, point) == NONE:
        return True
    for onward in grid.neighbours[point]:  # noqa: SIM110
        if onward != origin and is_open(grid, point, onward):
            return True
    return False
