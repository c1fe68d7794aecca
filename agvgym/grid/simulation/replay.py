"""From a routing back to the decisions that build it."""

from collections.abc import Iterator

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.errors import InputError
from agvgym.grid.problem.check import swap_points
from agvgym.grid.problem.floor import manhattan
from agvgym.grid.problem.instance import Grid
from agvgym.grid.problem.solution import Route, Routing
from agvgym.grid.simulation import moves, routes
from agvgym.grid.simulation.pack import pack, point_numbers
from agvgym.grid.simulation.sites import MOVE, PART, RETIRE, SITE
from agvgym.grid.simulation.state import State


@kernel
def _steer(grid: State, action: int) -> None:
    """Take an action, or with NONE begin."""
    if action == NONE:
        moves.begin(grid)
    else:
        moves.act(grid, action)


@kernel
def _dispatch(grid: State, action: int) -> None:
    if action == NONE:
        routes.begin(grid)
    else:
        routes.act(grid, action)


def _row(state: State, kind: int, choice: int) -> int:
    rows = state.rows[: state.episode["rows"]]
    return int(np.flatnonzero((rows["kind"] == kind) & (rows["choice"] == choice))[0])


def _itineraries(routing: Routing) -> list[list[Route]]:
    """The routes of each vehicle that has any, last first."""
    ordered = sorted(routing.routes, key=lambda route: -route.start)
    return [
        [route for route in ordered if route.vehicle == vehicle] for vehicle in sorted({r.vehicle for r in ordered})
    ]


def steering_actions(grid: Grid, solution: Solution) -> Iterator[int]:
    routing, state, numbers = Routing.model_validate(solution), pack(grid), point_numbers(grid)
    if max(route.delivery for route in routing.routes) >= state.floor["horizon"]:
        raise InputError(f"the solution is longer than the environment's {state.floor['horizon']} ticks")
    itineraries, by_part = _itineraries(routing), {route.part: route for route in routing.routes}
    _steer(state, NONE)
    while state.episode["rows"]:
        carrier, tick = state.floor["vehicle"], state.floor["tick"]
        vehicle = state.vehicles[carrier]
        if state.floor["station"] == NONE:
            action = _row(state, SITE, numbers[routing.station])
        elif vehicle["part"] == NONE:
            action = (
                _row(state, PART, itineraries[carrier].pop().part)
                if itineraries[carrier]
                else _row(state, RETIRE, NONE)
            )
        else:
            route, stage = by_part[vehicle["part"]], state.stages[vehicle["stage"]]
            point = numbers[route.path[tick - route.start]]
            if point != vehicle["point"]:
                action = _row(state, MOVE, state.neighbours[vehicle["point"]].tolist().index(point))
            else:
                begins = not stage["last"] and route.operations[stage["operation"]] == tick - 1
                action = _row(state, MOVE, moves.WORK if begins else moves.STAY)
        _steer(state, action)
        yield action


def dispatching_actions(grid: Grid, solution: Solution) -> Iterator[int]:
    """The solution's site and parts, each on the offered route that is most like its own."""
    routing, state = Routing.model_validate(solution), pack(grid)
    itineraries, by_part = _itineraries(routing), {route.part: route for route in routing.routes}
    _dispatch(state, NONE)
    while state.episode["rows"]:
        itinerary = itineraries[state.floor["vehicle"]]
        if state.floor["station"] == NONE:
            action = _row(state, SITE, point_numbers(grid)[routing.station])
        elif state.floor["chosen"] == NONE:
            action = _row(state, PART, itinerary.pop().part) if itinerary else _row(state, RETIRE, NONE)
        else:
            route, rows = by_part[state.floor["chosen"]], state.rows[: state.episode["rows"]]
            swapping = sum(manhattan(point, routing.station) for point in swap_points(grid, route))
            unlike = grid.makespan_cost * abs(rows["delivery"] - route.delivery)
            action = int(np.argmin(unlike + grid.swap_cost * (rows["swap_distance"] - swapping)))
        _dispatch(state, action)
        yield action
