"""Imitation: learn the actions that rebuild a solver's solutions."""

import numpy as np

from agvgym import load
from agvgym_agents.learning.trainers.course import Course
from agvgym_agents.learning.trainers.lessons import Lessons
from agvgym_agents.solving.run import run_solver

_AT_ONCE = 16


class Imitation:
    def __init__(self, course: Course) -> None:
        self.course = course
        self.lessons = Lessons(course, capacity=100_000)
        self.rng = np.random.default_rng(course.seed)

    def improve(self) -> int:
        instances, episodes = [], []
        for _ in range(self.course.recipe.envs or _AT_ONCE):
            instance = load(self.course.generator(self.rng))
            if solution := run_solver(instance, self.course.recipe.teacher, seed=self.course.seed).solution:
                instances.append(instance)
                episodes.append(list(self.course.arena.dynamics.actions_for(instance, solution)))
        if instances:
            self.lessons.imitate(instances, episodes, repeats=12)
        return sum(map(len, episodes)) or 1
