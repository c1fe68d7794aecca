"""Features from playing each promising row out to the end with a few quick rules.

A problem supplies compiled functions beside `act`:

- `priority(simulation, row, rule)`: how a rule ranks a row, least first;
- `finish(simulation, rule)`: play to the end by that rule, usually with `play_out`;
- `effort(simulation)`: about how many nanoseconds that takes.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from agvgym.core.jit import inline, mirror, store, take, template
from agvgym.core.kernels.records import NEVER, NONE, Record

_MOST_ROWS = 8
_MOST_EFFORT = 8e6  # for one observation. A large instance gets fewer rows played out, or none


class Outlook(NamedTuple):
    """Gaps are to the best row, in twentieths of the best objective."""

    played_out: float  # the rest are 0 without it
    leads: float  # no row's best playout is better
    best_gap: float  # of its best playout
    mean_gap: float  # of the mean of its playouts
    # The same two over their mean across the rows, which reads alike at any size of instance.
    relative_best_gap: float
    relative_mean_gap: float
    dead_ends: float  # the share of its playouts that were infeasible
    promise: float  # the best playout of any row, above the bound, as a share of it


FEATURES = len(Outlook._fields)
GAP_SCALE = 20


@inline
def affordable_rows(rules: int, effort: float) -> int:
    rows = int(_MOST_EFFORT / (rules * effort + 1))
    return min(rows, _MOST_ROWS) if rows >= rules else 0


@template
def favourite(simulation: Any, rule: Any, priority: Callable[..., float]) -> int:
    best, least = 0, NEVER
    for row in range(simulation.episode.rows):
        value = priority(simulation, row, rule)
        if value < least:
            best, least = row, value
    return best


@template
def play_out(simulation: Any, rule: int, act: Callable[..., None], priority: Callable[..., float]) -> None:
    while simulation.episode.rows:
        act(simulation, favourite(simulation, rule, priority))


@template
def look_each(
    batch: Any,
    spares: Any,
    which: np.ndarray,
    candidates: np.ndarray,
    scores: np.ndarray,
    rules: int,
    act: Callable[..., None],
    priority: Callable[..., float],
    finish: Callable[..., None],
    effort: Callable[..., float],
) -> None:
    """Fill the last columns of `candidates`. `scores` is scratch space: 4 × rows."""
    for index in which:
        simulation, spare = take(batch, index), take(spares, index)
        rows = simulation.episode.rows
        scores[1, :rows] = NONE
        for turn in range(min(rows, affordable_rows(rules, effort(simulation)))):
            # The rules name rows in turn. Each thus gets its favourite, and the best playout so far is not lost.
            for row in range(rows):
                scores[0, row] = priority(simulation, row, turn % rules)
            row = _most_promising(scores, rows)
            scores[1, row], scores[2, row], scores[3, row] = NEVER, 0.0, 0.0
            for rule in range(rules):
                mirror(simulation, spare)
                act(spare, row)
                finish(spare, rule)
                scores[1, row] = min(scores[1, row], spare.episode.cost)
                scores[2, row] += spare.episode.cost / rules
                scores[3, row] += (not spare.episode.feasible) / rules
        _write(candidates[index], scores, simulation.episode)


@inline
def _most_promising(scores: np.ndarray, rows: int) -> int:
    best = NONE
    for row in range(rows):
        if scores[1, row] == NONE and (best == NONE or scores[0, row] < scores[0, best]):
            best = row
    return best


@inline
def _write(candidates: np.ndarray, scores: np.ndarray, episode: Record) -> None:
    best, best_mean, total, total_mean, played = NEVER, NEVER, 0.0, 0.0, 0
    for row in range(episode.rows):
        if scores[1, row] != NONE:
            best, best_mean = min(best, scores[1, row]), min(best_mean, scores[2, row])
            total, total_mean, played = total + scores[1, row], total_mean + scores[2, row], played + 1
            episode.outlook = best
    rounding = 1e-8 * best if best else 1e-9
    for row in range(episode.rows):
        outlook = Outlook(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
        if scores[1, row] != NONE:
            gap, mean_gap = scores[1, row] - best, scores[2, row] - best_mean
            outlook = Outlook(
                played_out=1.0,
                leads=1.0 * (gap < rounding),
                best_gap=GAP_SCALE * gap / (best + rounding),
                mean_gap=GAP_SCALE * mean_gap / (best + rounding),
                relative_best_gap=gap / (total / played - best + rounding),
                relative_mean_gap=mean_gap / (total_mean / played - best_mean + rounding),
                dead_ends=scores[3, row],
                promise=best / (episode.cost + rounding) - 1,
            )
        columns = candidates[row, candidates.shape[1] - FEATURES :]
        store(columns, outlook)
        for column in range(FEATURES):
            columns[column] /= 1 + abs(columns[column])
