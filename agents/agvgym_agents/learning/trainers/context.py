"""What every trainer is given: the policy, the environment, the instances, and the pace."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import torch
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.utils import update_learning_rate
from torch import Tensor

from agvgym.core.data.instance import Instance
from agvgym.core.kernels.lookahead import FEATURES
from agvgym.environments.batch import InstanceGenerator, Observation
from agvgym.environments.generator import Generator
from agvgym_agents.learning.policy.scoring_policy import ScoringPolicy
from agvgym_agents.learning.run.checkpoint import Progress
from agvgym_agents.learning.run.recipe import Recipe
from agvgym_agents.learning.trainers.scoring import EpisodeRunner
from agvgym_agents.playing.episodes import EnvConfig

_BLIND_EVERY = 8


@dataclass
class TrainingContext:
    recipe: Recipe
    policy: ScoringPolicy
    config: EnvConfig
    generator: InstanceGenerator
    variant: tuple[str, Any, dict[str, Any]] | None  # a user's: its id, wrappers and arguments
    live: bool
    seed: int
    threads: int
    fading: Callable[[], float]  # the share of the learning rate and of exploration that is left
    logger: Logger
    progress: Progress
    run_episodes: EpisodeRunner

    def blind_some(self, observation: Observation) -> Observation:
        """Large instances get no lookahead, so the policy has to learn to do without it too."""
        if self.config.lookahead:
            observation["candidates"][::_BLIND_EVERY, :, -FEATURES:] = 0
        return observation

    def learn(self, observation: Observation, loss_of: Callable[[Tensor], Tensor], pace: float = 1.0) -> Tensor:
        """One step down a loss of the logits, which it returns."""
        policy, optimizer = self.policy, self.policy.optimizer
        tensors = policy.obs_to_tensor(self.blind_some(observation))[0]
        loss = loss_of(logits := policy.logits_and_values(tensors)[0])
        self.logger.record_mean("train/loss", loss.item())
        update_learning_rate(optimizer, pace * self.recipe.learning_rate * self.fading())
        optimizer.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
        optimizer.step()
        return logits.detach()


class Trainer(Protocol):
    def improve(self) -> int:
        """Learn for a moment. Returns the environment steps taken, or the episodes where only whole ones count."""


@dataclass
class Mixture:
    """Draws from several generators, each by its weight."""

    generators: Sequence[Generator]
    weights: np.ndarray

    @property
    def max_rows(self) -> int:
        return max(generator.max_rows for generator in self.generators)

    def __call__(self, rng: np.random.Generator) -> Instance:
        return self.generators[rng.choice(len(self.weights), p=self.weights / self.weights.sum())](rng)
