"""Episodes that run side by side while a network learns from each of their steps."""

import numpy as np

from agvgym.environments.batch import Batch, Observation
from agvgym_agents.learning.trainers.context import TrainingContext

STEPS_AT_ONCE = 4  # between two looks at the budget


class RunningEpisodes:
    def __init__(self, context: TrainingContext, lookahead: bool) -> None:
        config, size = context.config, context.recipe.planning_envs
        self.batch = Batch(config.dynamics, size, None, context.generator, None, lookahead, tokens=config.tokens)
        self.observation: Observation = {}
        self._tokens = -1  # that it has room for

    def step(self, which: np.ndarray, actions: np.ndarray) -> None:
        batch = self.batch
        if batch.max_tokens > self._tokens:  # a larger instance needs more room
            self.observation, self._tokens = batch.step(np.setdiff1d(batch.everyone, which)), batch.max_tokens
        batch.step(which, actions, into=self.observation)
