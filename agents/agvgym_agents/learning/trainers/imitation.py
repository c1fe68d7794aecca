"""Imitation: learn the actions that rebuild a solver's solutions."""

import numpy as np

from agvgym import load
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.learning.trainers.supervised import LabelledDecisions
from agvgym_agents.solving.run import run_solver

_AT_ONCE = 16


class Imitation:
    def __init__(self, context: TrainingContext) -> None:
        self.context = context
        self.labelled = LabelledDecisions(context, capacity=100_000)
        self.rng = np.random.default_rng(context.seed)

    def improve(self) -> int:
        instances, episodes = [], []
        for _ in range(self.context.recipe.envs or _AT_ONCE):
            instance = load(self.context.generator(self.rng))
            if solution := run_solver(instance, self.context.recipe.teacher, seed=self.context.seed).solution:
                instances.append(instance)
                episodes.append(list(self.context.config.dynamics.actions_for(instance, solution)))
        if instances:
            self.labelled.imitate(instances, episodes, repeats=12)
        return sum(map(len, episodes)) or 1
