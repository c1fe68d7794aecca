"""Training by sb3-contrib's MaskablePPO."""

from collections.abc import Callable

from sb3_contrib import MaskablePPO
from stable_baselines3.common.logger import Logger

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
        learning_rate: Callable[[], float],
        logger: Logger,
    ) -> None:
        self.model = MaskablePPO(
            RowPolicy,
            make_sb3_env(env_id, recipe.envs, generator=generator),
            learning_rate=lambda _: learning_rate(),
            n_steps=recipe.rollout_steps,
            batch_size=recipe.batch_size,
            n_epochs=recipe.epochs,
            gamma=1.0,  # the return is the objective itself
            gae_lambda=recipe.gae_lambda,
            ent_coef=recipe.entropy,
            vf_coef=5.0,  # returns vary by hundredths, so their squared error is small beside the policy's loss
            policy_kwargs={"width": recipe.width, "depth": recipe.depth, "optimizer_kwargs": {"fused": True}},
            seed=seed,
            device="cpu",
        )
        self.model.set_logger(logger)
        assert isinstance(self.model.policy, RowPolicy)
        self.policy = self.model.policy

    def improve(self) -> int:
        """Collect one rollout and learn from it. Returns the steps taken."""
        steps = self.model.n_steps * self.model.n_envs
        self.model.learn(steps, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
        if returns := [episode["r"] for episode in self.model.ep_info_buffer or ()]:
            self.model.logger.record("rollout/ep_rew_mean", sum(returns) / len(returns))
        return steps
