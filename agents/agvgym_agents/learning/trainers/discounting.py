"""Discounting by the clock, for running plants.

What comes much later owes more to chance than to this decision, so it should count less. But a discount for
each step would reward an agent for taking many short ones, and it would learn to dither.
"""

from typing import Any

import numpy as np
from sb3_contrib.common.maskable.buffers import MaskableDictRolloutBuffer
from stable_baselines3.common.vec_env import VecEnv, VecNormalize
from torch import Tensor

from agvgym_agents.learning.policy.buffer import RowBuffer


class ClockDiscount(VecNormalize):
    """Notes the discount for the time that each step took, rewards progress at once, and normalises rewards."""

    def __init__(self, envs: VecEnv, horizon: float) -> None:
        super().__init__(envs, norm_obs=False, clip_reward=100)
        self.horizon, self.discounts = horizon, np.ones(envs.num_envs)

    def step_wait(self) -> Any:
        episodes = self.venv.episodes  # type: ignore[attr-defined]
        before, to_go = episodes.copy(), self.venv.work_left()  # type: ignore[attr-defined]
        observation, rewards, ended, infos = self.venv.step_wait()
        rewards = rewards + (to_go - np.where(ended, 0, self.venv.work_left())) / before["scale"]  # type: ignore[attr-defined]
        self.discounts = np.exp(-np.maximum(episodes["elapsed"] - before["elapsed"], 0) / self.horizon)
        self._update_reward(rewards)
        self.returns[ended] = 0
        return observation, self.normalize_reward(rewards), ended, infos


class TimedBuffer(MaskableDictRolloutBuffer):
    def __init__(self, *args: Any, discounter: ClockDiscount, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.discounter, self.discounts = discounter, np.ones((self.buffer_size, self.n_envs))

    def add(self, *args: Any, **kwargs: Any) -> None:
        self.discounts[self.pos] = self.discounter.discounts
        super().add(*args, **kwargs)

    def compute_returns_and_advantage(self, last_values: Tensor, dones: np.ndarray) -> None:
        later_values = np.vstack([self.values[1:], last_values.cpu().numpy().T])
        weights = self.discounts * (1 - np.vstack([self.episode_starts[1:], dones]))
        advantage = np.zeros(self.n_envs)
        for step in reversed(range(self.buffer_size)):
            surprise = self.rewards[step] + weights[step] * later_values[step] - self.values[step]
            self.advantages[step] = advantage = surprise + weights[step] * self.gae_lambda * advantage
        self.returns = self.advantages + self.values


class TimedRowBuffer(TimedBuffer, RowBuffer):
    pass
