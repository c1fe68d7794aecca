"""Judging a policy during training, on instances that it never trains on."""

from collections.abc import Sequence

import numpy as np

from agvgym import load
from agvgym.core.batch import InstanceGenerator
from agvgym.core.instance import Instance
from agvgym.errors import InputError
from agvgym_agents.learning.decoding import greedy
from agvgym_agents.learning.policy import RowPolicy
from agvgym_agents.playing import Arena
from agvgym_agents.solving import solve

_STREAM = np.random.SeedSequence(0, spawn_key=[1])  # one that no integer seed gives


def draw_for_validation(generator: InstanceGenerator, count: int) -> list[Instance]:
    rng = np.random.default_rng(_STREAM)
    return [load(generator(rng)) for _ in range(count)]


class Validation:
    def __init__(self, arena: Arena, instances: Sequence[Instance]) -> None:
        ruled = [(instance, solve(instance, "rule").objective) for instance in instances]
        self.arena, self.instances = arena, [instance for instance, objective in ruled if objective]
        self.references = np.array([objective for _, objective in ruled if objective])
        if not self.instances:
            raise InputError(
                "no validation instance has a solution by `rule`, with an objective above 0, to compare with"
            )

    def gap(self, policy: RowPolicy) -> float:
        """The mean gap of one greedy pass to `rule`, in percent, with 100 at most and for a dead end."""
        episodes = self.arena.play(self.instances, greedy(policy))[0].episodes
        return float(
            100 * np.where(episodes["feasible"], np.minimum(episodes["cost"] / self.references - 1, 1), 1).mean()
        )
