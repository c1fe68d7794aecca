"""From an instance to flat arrays, and from flat arrays to a solution."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NONE, Index
from agvgym.core.kernels.stepping import EPISODE, set_scale
from agvgym.errors import InputError
from agvgym.grid.problem.floor import SMALL, longest_way
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.kernel import bound_makespan
from agvgym.grid.simulation.planner import LINGER
from agvgym.grid.simulation.routes import STYLES
from agvgym.grid.simulation.sites import survey
from agvgym.grid.simulation.state import (
    BEAM,
    DELAYS,
    FLOOR,
    LEAD,
    PART,
    POINT,
    ROW,
    SLOTS,
    STAGE,
    STEP,
    TRACK,
    VEHICLE,
    State,
)
from agvgym.grid.simulation.timetable import LONGEST_DELAY

LEAST_HORIZON, SPARE_TICKS = 1000, LINGER + LONGEST_DELAY + 2
_MOST_BYTES = 4 << 30


def max_rows(grid: Grid) -> int:
    return max(len(grid.sites), len(grid.parts) + 1, len(STYLES))


def point_numbers(grid: Grid) -> dict[tuple[int, int], int]:
    return grid._shape.numbers


def blank(points: int, stops: int, stages: list[int], spans: list[int], vehicles: int, rows: int) -> State:
    """For parts with so many stages. One's route ends by the time it would if it let all before it be done."""
    vehicles, horizon = min(vehicles, len(spans)), max(sum(spans), LEAST_HORIZON)
    longest = sum(sorted(spans)[-vehicles:])
    if 8 * vehicles * horizon + 12 * BEAM * longest + 12 * stops * points > _MOST_BYTES:
        raise InputError("the routes of this grid could need more than 4 GB; split its parts over several instances")
    return State(
        episode=np.zeros(1, EPISODE)[0],
        floor=np.zeros(1, FLOOR)[0],
        points=np.zeros(points, POINT),
        neighbours=np.zeros((points, 4), np.int64),
        stops=np.zeros(stops, np.int64),
        distances=np.zeros((stops, points), np.int32),
        exposures=np.zeros((stops, points)),
        stages=np.zeros(sum(stages), STAGE),
        parts=np.zeros(len(stages), PART),
        vehicles=np.zeros(vehicles, VEHICLE),
        tracks=np.zeros((vehicles, horizon), TRACK),
        rows=np.zeros(rows, ROW),
        frontier=np.empty(points, np.int64),
        trail=np.empty((longest, BEAM), STEP),
        leads=np.empty((2, 6 * BEAM), LEAD),
        seen=np.empty(max(stages) * points, np.uint16),
        outlooks=np.empty(6 * BEAM),
        swaps=np.empty((SLOTS * (points <= SMALL), DELAYS), np.uint16),
        sources=np.empty((points, 5), Index),
    )


def pack(grid: Grid) -> State:
    numbers, stops = point_numbers(grid), {stop: index for index, stop in enumerate(grid.stops)}
    stages = [1 + sum(ticks or 1 for _, ticks in part) for part in grid.parts]
    spans = [ticks + SPARE_TICKS for ticks in _longest_routes(grid)]
    state = blank(len(numbers), len(stops), stages, spans, grid.vehicles, max_rows(grid))
    floor, points = state.floor, state.points
    floor["points"], floor["stops"], floor["parts"] = len(numbers), len(stops), len(grid.parts)
    floor["vehicles"], floor["horizon"] = state.tracks.shape
    floor["start"], floor["period"] = numbers[grid.start], grid.battery_period
    floor["makespan_cost"], floor["swap_cost"] = grid.makespan_cost, grid.swap_cost
    points["x"], points["y"] = zip(*numbers)
    points["is_site"][[numbers[site] for site in grid.sites]] = True
    state.neighbours[:], state.stops[:] = grid._shape.neighbours, [numbers[stop] for stop in stops]
    visits = [[*((stops[grid.machines[name]], ticks) for name, ticks in part), (0, NONE)] for part in grid.parts]
    prepare(state, np.concatenate(visits), grid.width + grid.height)
    return state


def _longest_routes(grid: Grid) -> list[int]:
    """Ticks that each part's shortest route cannot exceed: it could go back to the start between stops."""
    if (points := len(grid._shape.points)) <= SMALL:  # their number is then a good enough bound on any way
        return [(len(part) + 1) * points + sum(ticks for _, ticks in part) for part in grid.parts]
    sites = set(grid.sites)
    ways = {stop: longest_way(grid.floor, grid.start, stop, sites) for stop in grid.stops}
    return [ways[grid.end] + sum(2 * ways[grid.machines[name]] + ticks for name, ticks in part) for part in grid.parts]


@kernel
def prepare(grid: State, visits: np.ndarray, sides: int) -> None:
    """`visits` has a stop and its ticks for each operation, and the ticks NONE for each delivery."""
    _add_stages(grid, visits)
    survey(grid)
    floor, episode = grid.floor, grid.episode
    most_swapping = floor.horizon // floor.period * floor.vehicles * sides
    floor.ceiling = floor.makespan_cost * floor.horizon + floor.swap_cost * most_swapping + 1
    floor.unit = floor.ticks_left / floor.parts
    episode.feasible, episode.cost = True, floor.makespan_cost * max(bound_makespan(grid))
    set_scale(episode)


@inline
def _add_stages(grid: State, visits: np.ndarray) -> None:
    part = first = count = operation = 0
    for index in range(len(visits)):
        stop, ticks = visits[index, 0], visits[index, 1]
        for tick in range(max(ticks, 1)):
            stage, count = grid.stages[count], count + 1
            stage.stop, stage.point, stage.operation = stop, grid.stops[stop], operation
            stage.underway, stage.instant, stage.last = tick > 0, ticks == 0, ticks == NONE
        operation += 1
        if ticks == NONE:
            grid.parts[part].first_stage, grid.parts[part].end_stage = first, count
            part, first, operation = part + 1, count, 0


def unpack(grid: Grid | None, state: State) -> dict[str, Any]:
    """The routing so far. Until it is sited, the station is None."""
    places = np.column_stack([state.points["x"], state.points["y"]])
    routes = []
    for index, part in enumerate(state.parts[: state.floor["parts"]]):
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
