"""Self-labelling: sample an instance many times, and learn from the best episode."""

import numpy as np

from agvgym import load
from agvgym_agents.learning.policy.acting import sampling
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.learning.trainers.supervised import LabelledDecisions


class SelfLabelling:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.labelled = context, LabelledDecisions(context, capacity=10_000)
        self.rng, self.choose = np.random.default_rng(context.seed), sampling(context.policy, context.seed)

    def improve(self) -> int:
        samples = self.context.recipe.samples
        instances = [
            load(self.context.generator(self.rng)) for _ in range(max((self.context.recipe.envs or 256) // samples, 1))
        ]
        batch, actions = self.context.config.play(
            [instance for instance in instances for _ in range(samples)], self.choose
        )
        winners = batch.episodes["cost"].reshape(-1, samples).argmin(axis=1) + samples * np.arange(len(instances))
        self.labelled.imitate(instances, [episode[episode >= 0] for episode in actions[winners]], repeats=4)
        return int((actions >= 0).sum())
