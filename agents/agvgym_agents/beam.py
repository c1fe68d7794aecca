"""Beam search over an environment, guided by its lookahead, by a policy, or by both."""

import os
from collections.abc import Callable

import numpy as np

from agvgym.core.batch import Batch, Observation
from agvgym.core.lookahead import GAP_SCALE
from agvgym_agents.playing import Best, refuse_second_try

Prior = Callable[[Observation], np.ndarray]  # the logarithm of each row's probability

_PLAYOUT_WEIGHT = float(os.environ.get("PW", 100))
_MEAN = float(os.environ.get("MEAN", 0.3))
_DECAY = float(os.environ.get("DECAY", 1))
_TIME_TO_USE = 0.85


def beam_search(best: Best, width: int, steps: int, prior: Prior | None = None) -> None:
    """Keep the `width` most promising partial episodes, or fewer if about `steps` steps would overrun the time."""
    refuse_second_try(best.instance)
    batch, observation = best.arena.start([best.instance])
    likelihoods, pace = np.zeros(1), 0.0
    while best.budget.left:
        began, distinct = best.budget.spent, _distinct(batch, observation)
        parents, rows = (observation["action_mask"][distinct] > 0).nonzero()
        if not len(parents):
            return
        parents = distinct[parents]
        totals = _DECAY * likelihoods[parents] + (prior(observation)[parents, rows] if prior else 0.0)
        costs = playout_costs(batch, observation, _MEAN)[parents, rows] if best.arena.lookahead else 0.0
        affordable = _TIME_TO_USE * best.budget.left / (pace * max(steps, 5) + 1e-9)
        chosen = np.argsort(_PLAYOUT_WEIGHT * costs - totals, kind="stable")[: int(np.clip(affordable, 1, width))]
        batch.branch(parents[chosen])
        likelihoods, observation = totals[chosen], batch.step(batch.everyone, rows[chosen])
        best.offer(batch)
        pace, steps = 0.5 * pace + 0.5 * (best.budget.spent - began) / len(chosen), steps - 1


def _distinct(batch: Batch, observation: Observation) -> np.ndarray:
    """Different orders often lead to one state, which should count once."""
    marks = np.column_stack([observation["context"], observation["candidates"].sum(axis=1), batch.episodes["cost"]])
    return np.unique(marks.round(5), axis=0, return_index=True)[1]


def playout_costs(batch: Batch, observation: Observation, weight_of_mean: float) -> np.ndarray:
    """The logarithm of what each row led to when it was played out. A row that was not counts as the worst."""
    played, gap, mean_gap = (
        observation["candidates"][..., batch.features.index(name)].astype(float)
        for name in ("played_out", "best_gap", "mean_gap")
    )
    gap, mean_gap = (squashed / (1 - squashed + 1e-12) / GAP_SCALE for squashed in (gap, mean_gap))
    gaps = np.log1p(gap) + weight_of_mean * np.log1p(mean_gap)
    gaps = np.where(played > 0, gaps, gaps.max(axis=1, keepdims=True) + 1e-6)
    return gaps + played.any() * np.log(batch.episodes["outlook"] + 1e-9)[:, None]
