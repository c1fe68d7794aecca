"""Training by sb3-contrib's MaskablePPO."""

from collections.abc import Callable
from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnvWrapper

from agvgym.core.batch import InstanceGenerator
from agvgym_agents.learning.policy import RowPolicy
from agvgym_agents.learning.recipe import Recipe
from agvgym_agents.learning.vec_env import make_sb3_env


class Ppo:
    def __init__(
        self,
        recipe: Recipe,
        env_id: str,
        generator: InstanceGenerator,
        seed: int,
        fading: Callable[[], float],
        logger: Logger,
    ) -> None:
        self.entropy, self.fading = recipe.entropy, fading
        self.model = MaskablePPO(
            RowPolicy,
            _LogRewards(make_sb3_env(env_id, recipe.envs, generator=generator)),
            learning_rate=lambda _: recipe.learning_rate * fading(),
            n_steps=recipe.rollout_steps,
            batch_size=recipe.batch_size,
            n_epochs=recipe.epochs,
            gamma=1.0,  # the return is the objective itself
            gae_lambda=recipe.gae_lambda,
            vf_coef=recipe.value_weight,
            policy_kwargs={"width": recipe.width, "depth": recipe.depth, "optimizer_kwargs": {"fused": True}},
            seed=seed,
            device="cpu",
        )
        self.model.set_logger(logger)
        assert isinstance(self.model.policy, RowPolicy)
        self.policy = self.model.policy

    def improve(self) -> int:
        """Collect one rollout and learn from it. Returns the steps taken."""
        self.model.ent_coef = self.entropy * self.fading()
        steps = self.model.n_steps * self.model.n_envs
        self.model.learn(steps, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
        if returns := [episode["r"] for episode in self.model.ep_info_buffer or ()]:
            self.model.logger.record("rollout/ep_rew_mean", sum(returns) / len(returns))
        return steps


class _LogRewards(VecEnvWrapper):
    """Turns each rise of the cost into the rise of its logarithm.

    A gain of one percent then counts the same on every instance, however loose its bound. It also removes
    the starting bound, which is in the first reward whatever the agent does.
    """

    _GAIN = 5.0

    def reset(self) -> Any:
        self._costs = np.zeros(self.num_envs)
        return self.venv.reset()

    def step_wait(self) -> Any:
        observation, rewards, ended, infos = self.venv.step_wait()
        costs = self._costs - rewards
        rise = np.log(np.maximum(costs, 1) / np.maximum(self._costs, 1))
        self._costs = np.where(ended, 0, costs)
        return observation, -self._GAIN * rise, ended, infos
