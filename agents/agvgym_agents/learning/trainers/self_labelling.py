"""Self-labelling: sample an instance many times, and learn from the best episode."""

import numpy as np

from agvgym import load
from agvgym_agents.learning.policy.acting import sampling
from agvgym_agents.learning.trainers.course import Course
from agvgym_agents.learning.trainers.lessons import Lessons


class SelfLabelling:
    def __init__(self, course: Course) -> None:
        self.course, self.lessons = course, Lessons(course, capacity=10_000)
        self.rng, self.choose = np.random.default_rng(course.seed), sampling(course.policy, course.seed)

    def improve(self) -> int:
        samples = self.course.recipe.samples
        instances = [
            load(self.course.generator(self.rng)) for _ in range(max((self.course.recipe.envs or 256) // samples, 1))
        ]
        batch, actions = self.course.arena.play(
            [instance for instance in instances for _ in range(samples)], self.choose
        )
        winners = batch.episodes["cost"].reshape(-1, samples).argmin(axis=1) + samples * np.arange(len(instances))
        self.lessons.imitate(instances, [episode[episode >= 0] for episode in actions[winners]], repeats=4)
        return int((actions >= 0).sum())
