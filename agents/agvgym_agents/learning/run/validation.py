"""Judging a policy during training, on instances that it never trains on."""

from collections.abc import Sequence

import numpy as np

from agvgym import load
from agvgym.core.batch import InstanceGenerator
from agvgym.core.instance import Instance
from agvgym.errors import InputError
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.decoding import greedy
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.playing.arena import Arena
from agvgym_agents.solving.registry import rules_of
from agvgym_agents.solving.run import run_solver

VALIDATION, TEST = 1, 2


def draw_unseen(generator: InstanceGenerator, count: int, stream: int) -> list[Instance]:
    """From a stream that no integer seed gives, and so no training."""
    rng = np.random.default_rng(np.random.SeedSequence(0, spawn_key=[stream]))
    return [load(generator(rng)) for _ in range(count)]


def strongest_rule(instances: Sequence[Instance]) -> str:
    """In a running plant one rule must be picked beforehand, which `best-rule` would do with hindsight."""
    problem = instances[0].problem
    if not PROBLEMS[problem].live:
        return "best-rule"
    return min(rules_of(problem), key=lambda rule: sum(run_solver(each, rule).objective or 0 for each in instances))


class Validation:
    def __init__(self, arena: Arena, instances: Sequence[Instance], baseline: str = "rule") -> None:
        ruled = [(instance, run_solver(instance, baseline).objective) for instance in instances]
        self.arena, self.instances = arena, [instance for instance, objective in ruled if objective]
        self.references = np.array([objective for _, objective in ruled if objective])
        if not self.instances:
            raise InputError(
                "no validation instance has a solution by `rule`, with an objective above 0, to compare with"
            )

    def gaps(self, policy: RowPolicy) -> np.ndarray:
        """Of one greedy pass to the baseline, in percent, with 100 at most and for a dead end."""
        episodes = self.arena.play(self.instances, greedy(policy))[0].episodes
        return 100 * np.where(episodes["feasible"], np.minimum(episodes["cost"] / self.references - 1, 1), 1)
