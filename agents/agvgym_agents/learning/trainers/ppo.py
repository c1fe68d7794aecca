"""Training by sb3-contrib's MaskablePPO."""

from typing import Any

import numpy as np
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecEnv, VecEnvWrapper

from agvgym.environments.batch import Batch
from agvgym.environments.pool import Pool
from agvgym.errors import InputError
from agvgym_agents.learning.policy.buffer import RowBuffer
from agvgym_agents.learning.policy.row_policy import RowPolicy
from agvgym_agents.learning.trainers.context import Mixture, TrainingContext
from agvgym_agents.learning.vec_env import make_sb3_env

_DISCOUNT = 0.5  # of the advantage, which already holds what an action does to the future


class Ppo:
    def __init__(self, context: TrainingContext) -> None:
        self.context, recipe = context, context.recipe
        self.model = MaskablePPO(
            RowPolicy,  # it gives way to the run's own
            _environments(context),
            learning_rate=lambda _: recipe.learning_rate * context.fading(),
            n_steps=recipe.rollout_steps,
            batch_size=recipe.batch_size or 1024,
            n_epochs=recipe.epochs,
            gamma=_DISCOUNT if context.live else 1.0,
            rollout_buffer_class=RowBuffer if isinstance(context.policy, RowPolicy) else None,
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


def _environments(context: TrainingContext) -> VecEnv:
    """An online problem rewards the advantage over the tuned rule. A user's variant keeps its own reward."""
    config, count = context.config, context.recipe.envs or 256
    if context.variant:
        env_id, wrappers, arguments = context.variant
        return make_sb3_env(env_id, count, wrappers=wrappers, **arguments)
    arguments = {"generator": context.generator, "lookahead": config.lookahead}
    if context.live:
        rule = context.progress.tuned_rule or "rule"
        return make_sb3_env(config.env_id, count, rule=rule, threads=context.threads, **arguments)
    tokens = _most_tokens(context) if config.tokens else False
    return _Planning(make_sb3_env(config.env_id, count, tokens=tokens, threads=1, **arguments), context)


def _most_tokens(context: TrainingContext) -> int:
    """The arrays of a batch grow to hold every instance that it has met."""
    source, dynamics = context.generator, context.config.dynamics
    if isinstance(source, Pool) and not callable(source.members[0]):
        batch = Batch(dynamics, 1, None, source, None, tokens=True)
        for member in source.members:
            batch.restart_on(0, member)
        return batch.max_tokens
    if isinstance(source, Mixture | Pool):
        raise InputError("with tokens, the method ppo takes instances, or the settings of one generator")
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
