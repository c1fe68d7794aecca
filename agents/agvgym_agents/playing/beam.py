"""Beam search over an environment, guided by its lookahead, by a policy, or by both."""

from collections.abc import Callable

import numpy as np

from agvgym.core.kernels.lookahead import GAP_SCALE
from agvgym.environments.batch import Batch, Observation
from agvgym_agents.playing.episodes import Best, refuse_second_try

Prior = Callable[[Observation], np.ndarray]  # the logarithm of each row's probability

# What counts against a row, beside its surprise to the prior. They were tuned on generated cells.
_EACH_PERCENT = 1.0  # of its best playout
_EACH_TWIN = 2.0  # each likelier row with the same playout, which is mostly the same schedule in another order
_MEMORY = 0.5  # the share of earlier surprise that still counts, since the playouts have judged it by then
_TIME_TO_USE = 0.85


def beam_search(best: Best, width: int, steps: int, prior: Prior | None = None) -> None:
    """Keep the `width` most promising partial episodes, or fewer if about `steps` steps would overrun the time."""
    refuse_second_try(best.instance)
    batch, observation = best.config.start([best.instance])
    surprises, pace = np.zeros(1), 0.0
    while best.budget.left:
        began, distinct = best.budget.spent, _distinct(batch, observation)
        parents, rows = (observation["action_mask"][distinct] > 0).nonzero()
        if not len(parents):
            return
        parents = distinct[parents]
        playouts = _playouts(batch, observation) if best.config.lookahead else None
        surprises = surprises[parents] * (1 if playouts is None else _MEMORY)
        surprises -= prior(observation)[parents, rows] if prior else 0
        ranks = surprises if playouts is None else _weigh(surprises, playouts[parents, rows])
        affordable = _TIME_TO_USE * best.budget.left / (pace * max(steps, 5) + 1e-9)
        chosen = np.argsort(ranks, kind="stable")[: int(np.clip(affordable, 1, width))]
        batch.branch(parents[chosen])
        surprises, observation = surprises[chosen], batch.step(batch.everyone, rows[chosen])
        best.offer(batch)
        pace, steps = (pace + (best.budget.spent - began) / len(chosen)) / 2, steps - 1


def _distinct(batch: Batch, observation: Observation) -> np.ndarray:
    """Different orders often lead to one state, which should count once."""
    marks = np.column_stack([observation["context"], observation["candidates"].sum(axis=1), batch.episodes["cost"]])
    return np.unique(marks.round(5), axis=0, return_index=True)[1]


def _playouts(batch: Batch, observation: Observation) -> np.ndarray | None:
    """100 times the logarithm of each row's best playout. A row that was not played out counts as the worst."""
    played, squashed = (observation["candidates"][..., batch.features.index(key)] for key in ("played_out", "best_gap"))
    if not played.any():
        return None
    gaps = np.log1p(squashed / (1 - squashed.astype(float) + 1e-12) / GAP_SCALE)
    gaps = np.where(played > 0, gaps, gaps.max(axis=1, keepdims=True) + 1e-6)
    # Where nothing was played out, the outlook is only a bound, which must not pass for a result.
    outlooks, looked = batch.episodes["outlook"], played.any(axis=1)
    outlooks = np.where(looked, outlooks, outlooks[looked].max())
    return (100 * (gaps + np.log(outlooks + 1e-9)[:, None])).round(4)


def _weigh(surprises: np.ndarray, playouts: np.ndarray) -> np.ndarray:
    order = np.lexsort([surprises, playouts])
    ranks = surprises + _EACH_PERCENT * playouts
    ranks[order] += _EACH_TWIN * (np.arange(len(order)) - np.searchsorted(playouts[order], playouts[order]))
    ranks[order[0]] = -np.inf  # the best playout is never lost
    return ranks
