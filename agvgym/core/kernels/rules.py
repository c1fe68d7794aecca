"""Dispatching rules in compiled code: how a rule ranks the rows, and what a row leads to if the rule plays on.

A problem supplies compiled functions, which take a `rule` record with its `number` and options:

- `rank(simulation, spare, rule, keys)` writes a key for each row. The least is the rule's choice.
- `play_out(simulation, spare, action, rule, keys)` takes a row on the spare copy, lets the rule finish, and returns
  the cost, in a unit in which 1 is a large loss for one decision. With the action NONE the rule picks that row too.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from agvgym.core.jit import inline, take, template
from agvgym.core.kernels.records import NONE, Record

KEY_PARTS = 4  # they are compared in turn
_PLANNING_UNIT = 0.05  # of the lower bound at the start


@inline
def set_key(keys: np.ndarray, row: int, first: float, second: float, third: float, fourth: float) -> None:
    keys[row, 0], keys[row, 1], keys[row, 2], keys[row, 3] = first, second, third, fourth


@inline
def precedes(keys: np.ndarray, row: int, other: int) -> bool:
    for part in range(KEY_PARTS):
        if keys[row, part] != keys[other, part]:
            return keys[row, part] < keys[other, part]
    return row < other


@inline
def first_ranked(keys: np.ndarray, rows: int) -> int:
    best = 0
    for row in range(1, rows):
        if precedes(keys, row, best):
            best = row
    return best


@inline
def planning_cost(episode: Record) -> float:
    """What `play_out` returns for a finished episode of a planning problem."""
    return episode.cost / (_PLANNING_UNIT * episode.scale)


@template
def rank_each(
    batch: Any,
    spares: Any,
    which: np.ndarray,
    rules: np.ndarray,
    keys: np.ndarray,
    allowed: np.ndarray,
    ranked: np.ndarray,
    rank: Callable[..., None],
) -> None:
    """Fill `ranked` with each simulation's best rows among the allowed ones. Where there are too few, with NONE."""
    for index in which:
        simulation, previous = take(batch, index), NONE
        if simulation.episode.rows:
            rank(simulation, take(spares, index), rules[index], keys)
        for place in range(ranked.shape[1]):
            best = NONE
            for row in range(simulation.episode.rows if place == 0 or previous != NONE else 0):
                is_left = allowed[index, row] and (place == 0 or precedes(keys, previous, row))
                if is_left and (best == NONE or precedes(keys, row, best)):
                    best = row
            ranked[index, place] = previous = best


@template
def play_out_each(
    batch: Any,
    spares: Any,
    which: np.ndarray,
    rules: np.ndarray,
    keys: np.ndarray,
    actions: np.ndarray,
    costs: np.ndarray,
    play_out: Callable[..., float],
) -> None:
    for index in which:
        costs[index] = play_out(take(batch, index), take(spares, index), actions[index], rules[index], keys)
