"""What every trainer is given: the policy, the environment, the instances, and the pace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from stable_baselines3.common.logger import Logger

from agvgym.core.data.instance import Instance
from agvgym.core.kernels.lookahead import FEATURES
from agvgym.environments.batch import InstanceGenerator, Observation
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.run.checkpoint import Progress
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.learning.trainers.scoring import EpisodeRunner
from agvgym_agents.playing.arena import Arena

_BLIND_EVERY = 8


@dataclass
class TrainingContext:
    recipe: Recipe
    policy: RowPolicy
    arena: Arena
    generator: InstanceGenerator
    live: bool
    seed: int
    fading: Callable[[], float]  # the share of the learning rate and of exploration that is left
    logger: Logger
    progress: Progress
    run_episodes: EpisodeRunner

    def blind_some(self, observation: Observation) -> Observation:
        """Large instances get no lookahead, so the policy has to learn to do without it too."""
        if self.arena.lookahead:
            observation["candidates"][::_BLIND_EVERY, :, -FEATURES:] = 0
        return observation


class Trainer(Protocol):
    def improve(self) -> int:
        """Learn for a moment. Returns the environment steps taken, or the episodes where only whole ones count."""


@dataclass
class Pool:
    """Draws from a user's own instances."""

    instances: Sequence[Instance]
    max_rows: int

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.instances[int(rng.integers(len(self.instances)))]
