"""A user's own variant of an environment, and our rules and policies as agents in it."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np

from agvgym.environments.single import RowEnv
from agvgym.errors import InputError
from agvgym_agents.playing.episodes import Player
from agvgym_agents.solving.user_code import imported

Agent = Callable[[gym.Env[Any, Any], Any], Any]  # from an environment and its observation to an action


def make_variant(env_id: str, wrappers: Any = (), **arguments: Any) -> gym.Env[Any, Any]:
    """`env_id` may be `module:Id-v0`, for a module that registers it."""
    module, _, name = env_id.rpartition(":")
    if module:
        imported(module, "the module")
    try:
        env = gym.make(name, **arguments)
    except gym.error.UnregisteredEnv as error:
        raise InputError(str(error)) from None
    if not isinstance(env.unwrapped, RowEnv):
        raise InputError(f"{env_id} is not built on an agvgym environment")
    return wrapped(env, wrappers)


def wrapped(env: gym.Env[Any, Any], wrappers: Any) -> gym.Env[Any, Any]:
    """Each wrapper is a class, a function that takes an environment, or `module:name` of either; innermost first."""
    for given in listed(wrappers):
        wrapper = imported(given, "the wrapper") if isinstance(given, str) else given
        if not callable(wrapper):
            raise InputError(f"a wrapper is a class or a function that takes an environment, not {wrapper!r:.60}")
        env = wrapper(env)
    return _Masks(env) if listed(wrappers) or (env.spec and not env.spec.id.startswith("agvgym/")) else env


def listed(wrappers: Any) -> list[Any]:
    given = wrappers.split(",") if isinstance(wrappers, str) else wrappers
    return list(given) if isinstance(given, list | tuple) else [given]


class _Masks(gym.Wrapper[Any, Any, Any, Any]):
    """A wrapper may narrow the mask in the observation, in `info` or in `action_masks()`. Here they agree."""

    _mask: Any = None

    def reset(self, **arguments: Any) -> Any:
        return self._agreed(*self.env.reset(**arguments))

    def step(self, action: Any) -> Any:
        observation, *rest, info = self.env.step(action)
        observation, info = self._agreed(observation, info)
        return observation, *rest, info

    def action_masks(self) -> np.ndarray:
        return self._mask

    def _agreed(self, observation: Any, info: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
        self._mask = np.asarray(self.env.get_wrapper_attr("action_masks")()) > 0
        for holder in observation, info:
            if isinstance(holder, dict) and np.shape(holder.get("action_mask", ())) == self._mask.shape:
                self._mask = self._mask & (np.asarray(holder["action_mask"]) > 0)
        if isinstance(observation, dict) and np.shape(observation.get("action_mask", ())) == self._mask.shape:
            observation = observation | {"action_mask": self._mask.astype(observation["action_mask"].dtype)}
        return observation, info | {"action_mask": self._mask}


def mask_of(env: gym.Env[Any, Any]) -> np.ndarray:
    if not (mask := env.get_wrapper_attr("action_masks")()).any():
        raise InputError("the wrapper's mask allows no action")
    return mask


def by_rule(rule: str | None = None) -> Agent:
    return lambda env, _: env.unwrapped.rule_action(rule, mask_of(env))  # type: ignore[attr-defined]


def at_random(seed: int) -> Agent:
    rng = np.random.default_rng(seed)
    return lambda env, _: rng.choice(np.flatnonzero(mask_of(env)))


def by_player(player: Player) -> Agent:
    def choose(env: gym.Env[Any, Any], observation: Any) -> int:
        if not isinstance(observation, dict) or "candidates" not in observation:
            raise InputError("our policies read the environment's own observation, which a wrapper has replaced")
        return int(player.logits({key: np.asarray(part)[None] for key, part in observation.items()}).argmax())

    return choose
