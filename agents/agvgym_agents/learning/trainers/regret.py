"""Learning from regrets: what each row would have cost, beside the best, had the future been known.

All rows of a state are tried against one and the same future, so chance cancels out, as it does not in a
reward. The policy cannot see that future, so it learns which row is best on average.
"""

from pkgutil import resolve_name

import numpy as np
import torch

from agvgym.core.batch import Batch
from agvgym_agents.learning.policy.acting import sampling
from agvgym_agents.learning.trainers.course import Course
from agvgym_agents.learning.trainers.lessons import Lessons
from agvgym_agents.solving.registry import REGRETS

_STEPS_AT_ONCE = 16


class Regret:
    def __init__(self, course: Course) -> None:
        dynamics, recipe = course.arena.dynamics, course.recipe
        self.course, self.regrets = course, resolve_name(f"agvgym_agents.{REGRETS[dynamics.problem]}")
        self.batch = Batch(dynamics, recipe.envs or 256, None, course.generator, None)
        self.batch.rngs = np.random.default_rng(course.seed).spawn(len(self.batch.everyone))
        self.choose = sampling(course.policy, course.seed)
        self.lessons = Lessons(course, capacity=200_000)
        self.batch.restart(self.batch.everyone)

    def improve(self) -> int:
        batch, before = self.batch, self.lessons.added
        observation = batch.step(batch.everyone)
        for _ in range(_STEPS_AT_ONCE):
            self.lessons.add(observation | {"regret": self.regrets(batch)}, batch)
            actions = self.choose(observation)
            batch.restart(np.flatnonzero(batch.episodes["rows"] == 0))
            batch.step(batch.everyone, actions, into=observation)
        self.lessons.study(8 * (self.lessons.added - before), self._expected_regret)
        return _STEPS_AT_ONCE * len(batch.everyone)

    def _expected_regret(self, logits: torch.Tensor, lesson: dict[str, torch.Tensor]) -> torch.Tensor:
        logs = logits.log_softmax(dim=1)
        return (
            (logs.exp() * (lesson["regret"] + self.course.recipe.entropy * self.course.fading() * logs)).sum(1).mean()
        )
