"""An episode of dispatching: site the station, then give each free vehicle a part and one of its routes."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE
from agvgym.grid.simulation.kernel import bound_makespan, may_retire, objective, offer, set_station
from agvgym.grid.simulation.planner import lay
from agvgym.grid.simulation.sites import PART, RETIRE, ROUTE, SITE, list_sites
from agvgym.grid.simulation.state import State
from agvgym.grid.simulation.timetable import route, tabulate

# The routes on offer, as (haste, delay): from the quickest to the one that swaps nearest the station, and
# others that wait at the start to let a vehicle go ahead.
STYLES = (
    (5.0, 0),
    (1.0, 0),
    (0.4, 0),
    (0.15, 0),
    (0.0, 0),
    (1.0, 1),
    (1.0, 2),
    (1.0, 3),
    (1.0, 5),
    (0.15, 1),
    (0.15, 3),
)


@routine
def begin(grid: State) -> None:
    set_station(grid, NONE)
    grid.episode.feasible = True
    _go_on(grid)


@routine
def act(grid: State, action: int) -> None:
    carry_out(grid, action)
    _go_on(grid)


@routine
def carry_out(grid: State, action: int) -> None:
    floor, row = grid.floor, grid.rows[action]
    if row.kind == SITE:
        set_station(grid, row.choice)
    elif row.kind == PART:
        floor.chosen = row.choice
    elif row.kind == RETIRE:
        grid.vehicles[floor.vehicle].retired = True
    else:
        haste, delay = STYLES[row.choice]
        send(grid, floor.chosen, floor.vehicle, haste, delay)
        floor.chosen = NONE


@routine
def send(grid: State, part: int, carrier: int, haste: float, delay: int) -> None:
    lay(grid, part, carrier, route(grid, tabulate(grid, part, carrier), part, carrier, haste, delay)[0])


@inline
def first_free(grid: State) -> int:
    first = NONE
    for index in range(grid.floor.vehicles):
        vehicle = grid.vehicles[index]
        if not vehicle.retired and (first == NONE or vehicle.free < grid.vehicles[first].free):
            first = index
    return first


@inline
def _go_on(grid: State) -> None:
    floor, episode = grid.floor, grid.episode
    episode.rows, episode.cost, episode.elapsed = 0, objective(grid), floor.makespan
    if not floor.parts_left:
        return
    floor.vehicle = first_free(grid)
    floor.makespan_bound = max(bound_makespan(grid))
    episode.cost += floor.makespan_cost * (floor.makespan_bound - floor.makespan)
    if floor.station == NONE:
        list_sites(grid)
    elif floor.chosen != NONE:
        _list_routes(grid)
    else:
        for index in range(floor.parts):
            if grid.parts[index].vehicle == NONE:
                offer(grid, PART, index)
        if may_retire(grid, floor.vehicle):
            offer(grid, RETIRE, NONE)


@inline
def signature_of(grid: State, ticks: int) -> int:
    """A hash of the route that was last found."""
    signature = 0
    for elapsed in range(ticks + 1):
        signature = signature * 1000003 + grid.trail[elapsed, 0].point + 1
    return signature


@inline
def _list_routes(grid: State) -> None:
    """Each style's route, unless an earlier style gave the same."""
    floor = grid.floor
    table = tabulate(grid, floor.chosen, floor.vehicle)
    for style in range(len(STYLES)):
        haste, delay = STYLES[style]
        ticks, swap_distance = route(grid, table, floor.chosen, floor.vehicle, haste, delay)
        signature, waited = signature_of(grid, ticks), 0
        for elapsed in range(ticks + 1):
            waited += waited == elapsed and grid.trail[elapsed, 0].point == floor.start
        novel = ticks != NONE
        for row in grid.rows[: grid.episode.rows]:
            novel &= row.signature != signature
        if novel:
            row = offer(grid, ROUTE, style)
            row.delivery, row.swap_distance = grid.vehicles[floor.vehicle].free + ticks, swap_distance
            row.delay, row.signature = waited - 1, signature
