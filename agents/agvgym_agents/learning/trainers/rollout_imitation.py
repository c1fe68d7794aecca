"""Imitation of the lookahead: the network plays, and learns what each row on offer would have cost.

A row's regret is how much worse its playouts end than the best row's. The loss is the expected regret, as in AggreVaTe
(Ross and Bagnell 2014), so a costly mistake counts for much and a tie for nothing.
"""

from functools import partial

import numpy as np
from torch import Tensor

from agvgym import load
from agvgym.core.kernels.lookahead import FEATURES, Outlook
from agvgym.environments.batch import Observation
from agvgym.errors import InputError
from agvgym_agents.learning.policy.scoring_policy import sample
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.learning.trainers.running import STEPS_AT_ONCE, RunningEpisodes
from agvgym_agents.playing.episodes import offered

# Both are in the lookahead's unit, a twentieth of the objective.
_ENTROPY = 0.2  # it keeps the network from settling on a row before it has seen enough
_MOST_REGRET = 4.0
_PACE = 0.5  # of the learning rate
_MOST_PASSES = 200  # in a row, without a choice in every episode


def regrets_of(observation: Observation) -> tuple[np.ndarray, np.ndarray]:
    """Of each row, and which observations have any. A row that was not played out counts as the worst that was."""
    squashed = np.moveaxis(observation["candidates"][..., -FEATURES:], 2, 0)
    outlook, listed = Outlook._make(squashed / (1 - np.abs(squashed) + 1e-7)), offered(observation)
    played, gaps = listed & (outlook.played_out > 0), np.mean([outlook.best_gap, outlook.mean_gap], axis=0)
    regrets = (gaps - gaps.min(axis=1, keepdims=True, where=played, initial=gaps.max())).clip(0, _MOST_REGRET)
    worst = regrets.max(axis=1, keepdims=True, where=played, initial=0)
    return np.where(played, regrets, worst) * listed, played.sum(axis=1) > 1


def _expected_regret(regrets: np.ndarray, telling: np.ndarray, logits: Tensor) -> Tensor:
    logarithms = logits.log_softmax(dim=1)
    losses = (logarithms.exp() * (logits.new_tensor(regrets) + _ENTROPY * logarithms)).sum(dim=1)
    return (losses * logits.new_tensor(telling)).mean()


class RolloutImitation:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng = context, np.random.default_rng(context.seed)
        self.episodes = RunningEpisodes(context, lookahead=True)
        self.columns = len(context.config.columns["candidates"])  # that the network may see
        everyone = self.episodes.batch.everyone
        self._step(everyone, np.zeros_like(everyone), restarting=everyone)
        self._pass_to_choices()
        if not self.episodes.observation["candidates"][..., -FEATURES].any():
            raise InputError("these instances are too large for the lookahead; try --method set-imitation")

    def improve(self) -> int:
        episodes, steps = self.episodes, 0
        for _ in range(STEPS_AT_ONCE):
            seen = episodes.observation | {"candidates": episodes.observation["candidates"][..., : self.columns]}
            logits = self.context.learn(seen, partial(_expected_regret, *regrets_of(episodes.observation)), _PACE)
            self._step(episodes.batch.everyone, sample(logits).cpu().numpy())
            steps += len(logits) + self._pass_to_choices()
        return steps

    def _pass_to_choices(self) -> int:
        """Play on where there is nothing to choose. Returns the steps taken."""
        steps = 0
        for _ in range(_MOST_PASSES):
            listed, over = offered(self.episodes.observation), self.episodes.batch.episodes["rows"] == 0
            if not len(passing := np.flatnonzero(over | (listed.sum(axis=1) == 1))):
                break
            self._step(passing, listed.argmax(axis=1), restarting=np.flatnonzero(over))
            steps += len(passing)
        return steps

    def _step(self, which: np.ndarray, actions: np.ndarray, restarting: np.ndarray | None = None) -> None:
        for index in () if restarting is None else restarting.tolist():
            self.episodes.batch.restart_on(index, load(self.context.generator(self.rng)))
        self.episodes.step(which, actions)
