"""Judging a policy during training, on generated instances that it never trains on."""

import numpy as np

from agvgym.api import load
from agvgym.core.batch import InstanceGenerator
from agvgym_agents.learning.decoding import greedy
from agvgym_agents.learning.policy import RowPolicy
from agvgym_agents.playing import dynamics_of, play
from agvgym_agents.solving import solve

_STREAM = np.random.SeedSequence(0, spawn_key=[1])  # one that no integer seed gives


class Validation:
    def __init__(self, env_id: str, generator: InstanceGenerator, size: int = 512) -> None:
        rng = np.random.default_rng(_STREAM)
        drawn = [load(generator(rng)) for _ in range(size)]
        ruled = [(instance, solve(instance, "rule").objective) for instance in drawn]
        self.dynamics = dynamics_of(env_id)
        self.instances = [instance for instance, objective in ruled if objective]
        self.references = np.array([objective for _, objective in ruled if objective])

    def gap(self, policy: RowPolicy) -> float:
        """The mean gap of one greedy pass to `rule`, in percent. Below zero, the policy is the better."""
        costs = play(self.dynamics, self.instances, greedy(policy)).episodes["cost"]
        return float(100 * np.minimum(costs / self.references - 1, 1).mean())
