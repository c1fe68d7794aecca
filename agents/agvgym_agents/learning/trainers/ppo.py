"""Training by sb3-contrib's MaskablePPO."""

from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from agvgym.environments.batch import Batch
from agvgym.errors import InputError
from agvgym_agents.learning.policy.buffer import RowBuffer
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.trainers.context import Mixture, Pool, TrainingContext
from agvgym_agents.learning.trainers.discounting import ClockDiscount, TimedBuffer, TimedRowBuffer
from agvgym_agents.learning.vec_env import make_sb3_env


class Ppo:
    def __init__(self, context: TrainingContext) -> None:
        self.context, recipe = context, context.recipe
        envs = make_sb3_env(
            context.config.env_id,
            recipe.envs or 256,
            generator=context.generator,
            lookahead=context.config.lookahead,
            threads=1,
            **({"tokens": _most_tokens(context)} if context.config.tokens else {}),
        )
        envs = ClockDiscount(envs, recipe.horizon) if context.live else _Planning(envs, context)
        if isinstance(context.policy, RowPolicy):
            buffer: Any = TimedRowBuffer if context.live else RowBuffer
        else:
            buffer = TimedBuffer if context.live else None
        self.model = MaskablePPO(
            RowPolicy,  # it gives way to the run's own
            envs,
            learning_rate=lambda _: recipe.learning_rate * context.fading(),
            n_steps=recipe.rollout_steps,
            batch_size=recipe.batch_size or 1024,
            n_epochs=recipe.epochs,
            gamma=1.0,
            rollout_buffer_class=buffer,
            rollout_buffer_kwargs={"discounter": envs} if context.live else None,
            gae_lambda=recipe.gae_lambda,
            vf_coef=recipe.value_weight,
            seed=context.seed,
            device=recipe.device,
        )
        self.model.policy = context.policy
        self.model.set_logger(context.logger)

    def improve(self) -> int:
        self.model.ent_coef = self.context.recipe.entropy * self.context.fading()
        steps = self.model.n_steps * self.model.n_envs
        self.model.learn(steps, reset_num_timesteps=False, log_interval=None)  # type: ignore[arg-type]
        if returns := [episode["r"] for episode in self.model.ep_info_buffer or ()]:
            self.model.logger.record("rollout/ep_rew_mean", sum(returns) / len(returns))
        return steps


def _most_tokens(context: TrainingContext) -> int:
    """The arrays of a batch grow to hold every instance that it has met."""
    source, dynamics = context.generator, context.config.dynamics
    if isinstance(source, Pool):
        batch = Batch(dynamics, 1, None, source, None, tokens=True)
        for instance in source.instances:
            batch.restart_on(0, instance)
        return batch.max_tokens
    if isinstance(source, Mixture):
        raise InputError("with tokens, the method ppo takes one generator, not several families")
    return True


class _Planning(VecEnvWrapper):
    """Rewards the fall in the logarithm of an estimate of the objective.

    A gain of one percent then counts the same on every instance. The estimate is the lookahead's best playout
    where there is one: it shows a mistake at once, which the lower bound may show only at the end.
    """

    _GAIN = 5.0

    def __init__(self, envs: VecEnv, context: TrainingContext) -> None:
        super().__init__(envs)
        self._context = context

    def _estimates(self) -> np.ndarray:
        episodes = self.venv.episodes  # type: ignore[attr-defined]
        return np.maximum(episodes["outlook" if self._context.recipe.shaping else "cost"], episodes["scale"])

    def reset(self) -> Any:
        return self._context.blind_some(self.venv.reset())  # type: ignore[arg-type]

    def step_wait(self) -> Any:
        before = self._estimates()
        observation, _, ended, infos = self.venv.step_wait()
        after = self._estimates()
        after[ended] = [infos[index]["objective"] or before[index] for index in np.flatnonzero(ended)]
        return self._context.blind_some(observation), self._GAIN * np.log(before / after), ended, infos  # type: ignore[arg-type]
