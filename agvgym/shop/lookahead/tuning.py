"""Fitting the lookahead's rules to the shop in hand, by keeping random changes that play out no worse.

No fixed weights suit both a small cell and a large one whose vehicles are the bottleneck.
"""

import numpy as np

from agvgym.core.jit import inline, mirror, routine
from agvgym.core.kernels.chance import happens, normal
from agvgym.core.kernels.lookahead import affordable_rows
from agvgym.core.kernels.records import NONE
from agvgym.shop.lookahead.priorities import FITTED, PLAIN_WEIGHTS, STRIDES, effort, finish
from agvgym.shop.simulation.state import RULES, State

# Trials for each rule. All these were chosen on generated shops.
_FIRST_TRIALS_A_STEP, _MOST_FIRST_TRIALS, _LATER_TRIALS = 8, 512, 3
_MOST_FIRST_EFFORT = 2e8
_SHARE_CHANGED, _CHANGE = 0.3, 0.3


@routine
def tune(shop: State, spare: State, rng: np.ndarray) -> None:
    """Tune at length when an episode starts, and a little after each finished step. It repeats exactly."""
    cell, weights = shop.cell, shop.rules.view(np.float64)
    if cell.tuned_at == cell.steps_left or not shop.episode.rows:
        return
    trials = _LATER_TRIALS if affordable_rows(RULES, effort(shop)) else 0
    if cell.tuned_at == NONE:
        for position, weight in enumerate(FITTED[int(cell.vehicles == 0)]):
            weights[position] = weight
        affordable = int(_MOST_FIRST_EFFORT / (RULES * effort(shop) + 1))
        trials = min(_FIRST_TRIALS_A_STEP * cell.steps, _MOST_FIRST_TRIALS, affordable)
    cell.tuned_at, rng[0] = cell.steps_left, 0
    for job in shop.jobs[: cell.jobs]:  # so that the branches of a search try different changes
        rng[0] = np.uint64(31) * rng[0] + np.uint64(job.step + job.place)
    for rule in range(RULES if trials else 0):
        _climb(shop, spare, rule, trials, rng)


@inline
def _climb(shop: State, spare: State, rule: int, trials: int, rng: np.ndarray) -> None:
    kept, tried = shop.rules[rule : rule + 1].view(np.float64), shop.rules[RULES:].view(np.float64)
    least = _cost(shop, spare, rule)
    for _ in range(trials):
        for position in range(PLAIN_WEIGHTS if shop.cell.is_plain else len(STRIDES)):
            stride = STRIDES[position]
            tried[position] = kept[position] + (_CHANGE * stride * normal(rng) if happens(rng, _SHARE_CHANGED) else 0)
        cost = _cost(shop, spare, RULES)
        if cost <= least * (1 + 1e-9):
            least, shop.rules[rule] = cost, shop.rules[RULES]


@inline
def _cost(shop: State, spare: State, rule: int) -> float:
    mirror(shop, spare)
    finish(spare, rule)
    return spare.episode.cost
