"""The greedy rule for a design: each station joins the loop that it has most flow with, for that loop's size.

The rule tries every choice of vehicles. It uses the first of its weightings that gives a feasible design.
"""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine
from agvgym.core.kernels.records import NEVER, Record
from agvgym.core.kernels.rules import planning_cost, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.tandem.lookahead.completion import MOST_FLEETS, next_fleet, restart
from agvgym.tandem.lookahead.priorities import RULES as WEIGHTINGS
from agvgym.tandem.lookahead.priorities import finish, priority
from agvgym.tandem.simulation.decisions import act
from agvgym.tandem.simulation.kernel import State


@routine
def _best_fleet(spare: State, action: int, weighting: int) -> tuple[bool, float]:
    """After a row that equips a loop: whether any choice for the later loops is feasible, and the least cost."""
    act(spare, action)
    fixed, feasible, least = spare.plant.equipped, False, NEVER
    for _ in range(MOST_FLEETS):
        restart(spare)
        if spare.episode.cost < least:
            finish(spare, weighting)
        feasible, least = feasible | (spare.episode.feasible and not spare.episode.rows), min(least, spare.episode.cost)
        if not next_fleet(spare, fixed):
            break
    return feasible, least


@routine
def _outcome_of_vehicle(tandem: State, spare: State, action: int) -> tuple[int, float]:
    """The first weighting that is feasible after the row, and its cost."""
    cost = NEVER
    for weighting in range(WEIGHTINGS):
        mirror(tandem, spare)
        feasible, cost = _best_fleet(spare, action, weighting)
        if feasible:
            return weighting, cost
    return WEIGHTINGS, cost


@routine
def _weighting_of(tandem: State, spare: State) -> int:
    """For loops that have their vehicles."""
    for weighting in range(WEIGHTINGS):
        mirror(tandem, spare)
        restart(spare)
        finish(spare, weighting)
        if spare.episode.feasible:
            return weighting
    return 0


@inline
def rank(tandem: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    equips = tandem.plant.equipped < tandem.plant.loops
    weighting = 0 if equips else _weighting_of(tandem, spare)
    for action in range(tandem.episode.rows):
        if equips:
            weighting, cost = _outcome_of_vehicle(tandem, spare, action)
        else:
            cost = priority(tandem, action, weighting)
        set_key(keys, action, 1.0 * weighting, cost, 0.0, 0.0)


@inline
def play_out(tandem: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    if tandem.plant.equipped < tandem.plant.loops:
        spare.episode.cost = _outcome_of_vehicle(tandem, spare, action)[1]
    else:
        weighting = _weighting_of(tandem, spare)
        mirror(tandem, spare)
        act(spare, action)
        finish(spare, weighting)
    return planning_cost(spare.episode)


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


CHANGING = "plant", "stations", "loops", "links", "rows"
RULES = Rules(("rule",), "rule", _rank_each, _play_out_each, CHANGING)
