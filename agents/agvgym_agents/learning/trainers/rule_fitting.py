"""Fitting a rule's own options, on the data and budget that a network would get. It is the baseline to beat."""

from copy import deepcopy
from pkgutil import resolve_name
from typing import Any

import numpy as np

from agvgym.core.tuples import Simulation
from agvgym_agents.learning.trainers.course import Course
from agvgym_agents.playing.arena import Arena
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.registry import TUNABLE
from agvgym_agents.toolbox.fitting import Fit


class RuleFitting:
    def __init__(self, course: Course) -> None:
        self.course, self.rng = course, np.random.default_rng(course.seed)
        self.kind = _module(course.arena).Weights
        self.name, options = parse_spec(str(course.progress.rule))
        start = np.array(self.kind(**{key: float(value) for key, value in options.items()}))
        self.fit = Fit(start, np.maximum(0.4 * abs(start), 0.05))

    def improve(self) -> int:
        course, candidates = self.course, self.fit.candidates(self.rng)
        scenarios = self.rng.integers(2**62, size=course.recipe.scenarios).tolist()
        costs = course.crew([(_try, seed, (self.name, each)) for seed in scenarios for each in candidates.tolist()])
        self.fit.learn(candidates, costs.reshape(len(scenarios), -1).mean(axis=0), course.fading())
        options = ",".join(f"{key}={value:.4g}" for key, value in zip(self.kind._fields, self.fit.mean))
        course.progress.rule = f"{self.name}:{options}"
        course.logger.record("rule/cost", costs.mean())
        return costs.size


def _module(arena: Arena) -> Any:
    return resolve_name(f"agvgym_agents.{TUNABLE[arena.dynamics.problem][1]}")


def _try(arena: Arena, packed: Simulation, rows: int, trial: tuple[str, list[float]]) -> list[float]:
    rules = _module(arena)
    return [rules.objective(deepcopy(packed), rules.Weights(*trial[1]), trial[0])]
