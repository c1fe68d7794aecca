"""Quick rules for dispatching on the grid, which the lookahead plays out."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE
from agvgym.grid.simulation.kernel import objective
from agvgym.grid.simulation.routes import first_free, send
from agvgym.grid.simulation.sites import PART, ROUTE, SITE, estimate
from agvgym.grid.simulation.state import State

_HASTES = 0.6, 0.15
RULES = len(_HASTES)


@inline
def priority(grid: State, index: int, rule: int) -> float:
    floor, row = grid.floor, grid.rows[index]
    if row.kind == SITE:
        return estimate(grid, grid.points[row.choice])
    if row.kind == ROUTE:
        return _HASTES[rule] * floor.makespan_cost * row.delivery + floor.swap_cost * row.swap_distance
    return -float(grid.parts[row.choice].length) if row.kind == PART else 0.0


@routine
def finish(grid: State, rule: int) -> None:
    """The longest part first, each on one route, which spares planning all that are on offer."""
    floor = grid.floor
    while floor.parts_left:
        part, carrier, floor.chosen = floor.chosen, first_free(grid), NONE
        for index in range(floor.parts if part == NONE else 0):
            waits = grid.parts[index].vehicle == NONE
            part = index if waits and (part == NONE or grid.parts[index].length > grid.parts[part].length) else part
        send(grid, part, carrier, _HASTES[rule], 0)
    grid.episode.cost = objective(grid)


@inline
def effort(grid: State) -> float:
    return 2000.0 * grid.floor.ticks_left + 50.0 * grid.floor.points * grid.floor.stops
