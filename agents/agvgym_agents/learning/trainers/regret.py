"""Learning from regrets: what each row would have cost, beside the best, had the future been known.

All rows of a state are tried against one and the same future, so chance cancels out, as it does not in a
reward. The policy cannot see that future, so it learns which row is best on average.
"""

from pkgutil import resolve_name

import numpy as np
import torch

from agvgym.environments.batch import Batch
from agvgym_agents.learning.policy.acting import sampling
from agvgym_agents.learning.specifics import specifics_of
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.learning.trainers.supervised import LabelledDecisions

_STEPS_AT_ONCE = 16


class Regret:
    def __init__(self, context: TrainingContext) -> None:
        dynamics, recipe = context.config.dynamics, context.recipe
        self.context, self.regrets = context, resolve_name(f"agvgym_agents.{specifics_of(dynamics.problem).regrets}")
        self.batch = Batch(dynamics, recipe.envs or 256, None, context.generator, None)
        self.batch.rngs = np.random.default_rng(context.seed).spawn(len(self.batch.everyone))
        self.choose = sampling(context.policy, context.seed)
        self.labelled = LabelledDecisions(context, capacity=200_000)
        self.batch.restart(self.batch.everyone)

    def improve(self) -> int:
        batch, before = self.batch, self.labelled.added
        observation = batch.step(batch.everyone)
        for _ in range(_STEPS_AT_ONCE):
            self.labelled.add(observation | {"regret": self.regrets(batch)}, batch)
            actions = self.choose(observation)
            batch.restart(np.flatnonzero(batch.episodes["rows"] == 0))
            batch.step(batch.everyone, actions, into=observation)
        self.labelled.study(8 * (self.labelled.added - before), self._expected_regret)
        return _STEPS_AT_ONCE * len(batch.everyone)

    def _expected_regret(self, sample: dict[str, torch.Tensor], logits: torch.Tensor) -> torch.Tensor:
        logs = logits.log_softmax(dim=1)
        return (
            (logs.exp() * (sample["regret"] + self.context.recipe.entropy * self.context.fading() * logs)).sum(1).mean()
        )
