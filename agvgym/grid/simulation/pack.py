"""From an instance to flat arrays, and from flat arrays to a solution."""

from itertools import accumulate
from typing import Any

import numpy as np

from agvgym.core.compile import NONE, Record, kernel
from agvgym.core.stepping import EPISODE, set_scale
from agvgym.errors import InputError
from agvgym.grid.problem.floor import longest_way
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.kernel import bound_makespan
from agvgym.grid.simulation.planner import LINGER
from agvgym.grid.simulation.routes import LONGEST_DELAY, STYLES
from agvgym.grid.simulation.sites import survey
from agvgym.grid.simulation.state import BEAM, FLOOR, LEAD, PART, POINT, ROW, STAGE, STEP, TRACK, VEHICLE, State

_DIRECTIONS = (1, 0), (-1, 0), (0, 1), (0, -1)
_SMALL_FLOOR = 100  # points: up to this many, their number is a good enough bound on any way
_LEAST_HORIZON = 1000
_MOST_BYTES = 4 << 30


def max_rows(grid: Grid) -> int:
    return max(len(grid.sites), len(grid.parts) + 1, len(STYLES))


def point_numbers(grid: Grid) -> dict[tuple[int, int], int]:
    return {point: number for number, point in enumerate(grid.floor)}


def pack(grid: Grid) -> State:
    numbers, stops = point_numbers(grid), grid.stops
    points = np.zeros(len(numbers), POINT)
    points["x"], points["y"] = zip(*numbers)
    points["is_site"][[numbers[site] for site in grid.sites]] = True
    stages, parts = _pack_parts(grid, numbers)
    # A route ends by the time it would if it waited at the start for all before it to be done.
    spans = [ticks + LINGER + LONGEST_DELAY + 2 for ticks in _longest_routes(grid)]
    vehicles, horizon = min(grid.vehicles, len(parts)), max(sum(spans), _LEAST_HORIZON)
    if (
        8 * vehicles * horizon + 12 * BEAM * sum(sorted(spans)[-vehicles:]) + 12 * len(stops) * len(points)
        > _MOST_BYTES
    ):
        raise InputError("the routes of this grid could need more than 4 GB; split its parts over several instances")
    state = State(
        episode=np.zeros(1, EPISODE)[0],
        floor=_pack_floor(grid, numbers, vehicles, horizon),
        points=points,
        neighbours=np.array([[numbers.get((x + dx, y + dy), NONE) for dx, dy in _DIRECTIONS] for x, y in numbers]),
        stops=np.array([numbers[stop] for stop in stops]),
        distances=np.zeros((len(stops), len(points)), np.int32),
        exposures=np.zeros((len(stops), len(points))),
        stages=stages,
        parts=parts,
        vehicles=np.zeros(vehicles, VEHICLE),
        tracks=np.zeros((vehicles, horizon), TRACK),
        rows=np.zeros(max_rows(grid), ROW),
        frontier=np.zeros(len(points), np.int64),
        trail=np.zeros((sum(sorted(spans)[-vehicles:]), BEAM), STEP),
        leads=np.zeros((2, 6 * BEAM), LEAD),
        seen=np.zeros((parts["end_stage"] - parts["first_stage"]).max() * len(points), np.uint16),
        outlooks=np.zeros(6 * BEAM),
    )
    _prepare(state)
    return state


def _pack_floor(grid: Grid, numbers: dict[tuple[int, int], int], vehicles: int, horizon: int) -> Record:
    floor = np.zeros(1, FLOOR)[0]
    floor["points"], floor["stops"], floor["parts"] = len(numbers), len(grid.stops), len(grid.parts)
    floor["vehicles"], floor["start"], floor["period"] = vehicles, numbers[grid.start], grid.battery_period
    floor["makespan_cost"], floor["swap_cost"], floor["horizon"] = grid.makespan_cost, grid.swap_cost, horizon
    most_swapping = horizon // grid.battery_period * vehicles * (grid.width + grid.height)
    floor["ceiling"] = grid.makespan_cost * horizon + grid.swap_cost * most_swapping + 1
    return floor


def _pack_parts(grid: Grid, numbers: dict[tuple[int, int], int]) -> tuple[np.ndarray, np.ndarray]:
    stops = {stop: index for index, stop in enumerate(grid.stops)}
    routes = []
    for part in grid.parts:
        work = [
            (
                stops[grid.machines[machine]],
                numbers[grid.machines[machine]],
                number,
                tick > 0,
                not duration,
                False,
                0,
                0,
                0,
            )
            for number, (machine, duration) in enumerate(part)
            for tick in range(max(duration, 1))
        ]
        routes.append([*work, (stops[grid.end], numbers[grid.end], len(part), False, False, True, 0, 0, 0)])
    parts, bounds = np.zeros(len(routes), PART), [0, *accumulate(map(len, routes))]
    parts["first_stage"], parts["end_stage"] = bounds[:-1], bounds[1:]
    return np.array([stage for route in routes for stage in route], STAGE), parts


def _longest_routes(grid: Grid) -> list[int]:
    """Ticks that each part's shortest route cannot exceed: it could go back to the start between stops."""
    if len(grid.floor) <= _SMALL_FLOOR:
        return [(len(part) + 1) * len(grid.floor) + sum(ticks for _, ticks in part) for part in grid.parts]
    sites = set(grid.sites)
    ways = {stop: longest_way(grid.floor, grid.start, stop, sites) for stop in grid.stops}
    return [ways[grid.end] + sum(2 * ways[grid.machines[name]] + ticks for name, ticks in part) for part in grid.parts]


@kernel
def _prepare(grid: State) -> None:
    survey(grid)
    floor, episode = grid.floor, grid.episode
    floor.unit = floor.ticks_left / floor.parts
    episode.feasible, episode.cost = True, floor.makespan_cost * max(bound_makespan(grid))
    set_scale(episode)


def unpack(grid: Grid, state: State) -> dict[str, Any]:
    """The routing so far. Until it is sited, the station is None."""
    places = np.column_stack([state.points["x"], state.points["y"]])
    routes = []
    for index, part in enumerate(state.parts[: len(grid.parts)]):
        if (vehicle := int(part["vehicle"])) != NONE:
            end = state.vehicles[vehicle]["free"] if part["delivery"] == NONE else part["delivery"] + 1
            done = state.vehicles[vehicle]["stage"] if part["delivery"] == NONE else part["end_stage"] - 1
            stages = state.stages[part["first_stage"] : done]
            path = places[state.tracks["point"][vehicle, part["start"] : end]].tolist()
            operations = stages["tick"][~stages["underway"]].tolist()
            routes.append(
                {"part": index, "vehicle": vehicle, "start": int(part["start"]), "operations": operations, "path": path}
            )
    station = state.floor["station"]
    return {"station": None if station == NONE else places[station].tolist(), "routes": routes}
