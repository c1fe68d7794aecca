"""Dispatching rules for the grid: the most promising site, an order of the parts, and a balanced route for each."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine
from agvgym.core.kernels.records import NONE, Record
from agvgym.core.kernels.rules import first_ranked, planning_cost, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.grid.simulation import moves, routes
from agvgym.grid.simulation.kernel import objective
from agvgym.grid.simulation.sites import MOVE, PART, ROUTE, SITE, estimate
from agvgym.grid.simulation.state import State
from agvgym.grid.simulation.timetable import route, tabulate

NAMES = "longest", "shortest", "fifo"
LONGEST, SHORTEST, FIFO = range(len(NAMES))


@inline
def _haste(grid: State) -> float:
    """That of the style of route that is nearest to one over the root of the fleet."""
    return 1.0 if grid.floor.vehicles <= 2 else 0.4 if grid.floor.vehicles <= 16 else 0.15


@inline
def _turn_of(grid: State, part: int, rule: int) -> float:
    length = 1.0 * grid.parts[part].length
    return -length if rule == LONGEST else length if rule == SHORTEST else 0.0


@routine
def send_next(grid: State, rule: int) -> None:
    """Route one part as the rule would, without listing all the routes on offer."""
    floor, part = grid.floor, grid.floor.chosen
    for index in range(floor.parts if part == NONE else 0):
        waits = grid.parts[index].vehicle == NONE
        if waits and (part == NONE or _turn_of(grid, index, rule) < _turn_of(grid, part, rule)):
            part = index
    floor.chosen = NONE
    routes.send(grid, part, routes.first_free(grid), _haste(grid), 0)
    grid.episode.cost = objective(grid)


@routine
def _rank(grid: State, rule: int, keys: np.ndarray) -> int:
    floor, usual = grid.floor, 0
    if grid.rows[0].kind == ROUTE:
        table = tabulate(grid, floor.chosen, floor.vehicle)
        usual = routes.signature_of(grid, route(grid, table, floor.chosen, floor.vehicle, _haste(grid), 0)[0])
    for action in range(grid.episode.rows):
        row, rank, priority = grid.rows[action], 0.0, 0.0
        if row.kind == SITE:
            priority = estimate(grid, grid.points[row.choice])
        elif row.kind == PART:
            priority = _turn_of(grid, row.choice, rule)
        elif row.kind == ROUTE:
            rank = 1.0 * (row.signature != usual)
            priority = _haste(grid) * floor.makespan_cost * row.delivery + floor.swap_cost * row.swap_distance
        elif row.kind == MOVE:
            priority = _way_left(grid, row.choice)
        else:
            rank = 1.0
        set_key(keys, action, rank, priority, 0.0, 0.0)
    return first_ranked(keys, grid.episode.rows)


@inline
def _way_left(grid: State, move: int) -> float:
    """When it steers, a rule works where it can, and otherwise takes the shortest way. It would rather not stand."""
    if move == moves.WORK:
        return -1.0
    stop = grid.stages[grid.vehicles[grid.floor.vehicle].stage].stop
    return grid.distances[stop, moves.destination(grid, grid.floor.vehicle, move)] + 1.5 * (move == moves.STAY)


@inline
def rank(grid: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    _rank(grid, rule.number, keys)


@inline
def play_out(grid: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    mirror(grid, spare)
    routes.carry_out(spare, action)
    while spare.floor.parts_left:
        send_next(spare, rule.number)
    spare.episode.cost = objective(spare)
    return planning_cost(spare.episode)


@inline
def steer_out(grid: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    mirror(grid, spare)
    moves.act(spare, action)
    while spare.episode.rows:
        moves.act(spare, _rank(spare, rule.number, keys))
    return planning_cost(spare.episode)


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


@kernel
def _steer_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, steer_out)


# Playouts write only beyond the end of each track, so the tracks need no copy.
CHANGING = "floor", "points", "distances", "exposures", "stages", "parts", "vehicles", "rows"
DISPATCHING = Rules(NAMES, "longest", _rank_each, _play_out_each, CHANGING)
STEERING = Rules(NAMES, "longest", _rank_each, _steer_out_each, CHANGING)
