"""The vector environments in the form that Stable-Baselines3 expects."""

import time
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from agvgym.core.data.lazy import Later, LazyDict
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.errors import InputError, refuse_unknown
from agvgym_agents.playing.variants import make_variant


def make_sb3_env(env_id: str, n_envs: int = 1, *, wrappers: Any = (), **arguments: Any) -> VecEnv:
    """An SB3 `VecEnv` that steps `n_envs` copies in one compiled call. `arguments` are the environment's.

    With `wrappers`, or the id of a variant that you have registered, the copies are stepped one after another.
    """
    if wrappers or not env_id.rpartition(":")[2].startswith("agvgym/"):
        return DummyVecEnv([lambda: Monitor(make_variant(env_id, wrappers, **arguments))] * n_envs)
    envs = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
    if not isinstance(envs, RowVectorEnv):
        raise InputError(f"make_sb3_env needs an agvgym environment in its own vectorization_mode, not {envs}")
    return _RowVecEnv(envs)


class _RowVecEnv(VecEnv):
    def __init__(self, envs: RowVectorEnv) -> None:
        self.envs, self._made_at = envs, time.time()
        self._returns = np.zeros(envs.num_envs)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = envs.metadata

    @property
    def episodes(self) -> np.ndarray:
        """The record of each copy's episode, which our trainers read."""
        return self.envs._batch.episodes

    def reset(self) -> Any:
        refuse_unknown("reset option", (key for options in self._options for key in options), ["instance"])
        instances = [options.get("instance") for options in self._options]
        observation, info = self.envs.reset(seed=self._seeds, options={"instances": instances})
        self.reset_infos = _by_copy(info)
        self._reset_seeds()
        self._reset_options()
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        lengths = self.episodes["steps"] + 1
        observation, rewards, terminated, truncated, info = self.envs.step(self._actions)
        self._returns = np.where(lengths > 1, self._returns, 0) + rewards
        infos = _by_copy(info)
        for index in np.flatnonzero(ended := terminated | truncated).tolist():
            self.reset_infos[index] = infos[index]
            infos[index] = _last_info(info["final_info"], index)
            infos[index] |= {
                "terminal_observation": info["final_obs"][index],
                "episode": {
                    "r": float(self._returns[index]),
                    "l": int(lengths[index]),
                    "t": round(time.time() - self._made_at, 6),
                },
            }
        for of_copy, is_cut_off in zip(infos, (truncated & ~terminated).tolist()):
            of_copy["TimeLimit.truncated"] = is_cut_off
        return observation, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.envs.render() if self.render_mode == "rgb_array" else [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        name = "instance" if attr_name == "instances" else attr_name
        shared = name not in dir(self.envs._single) and hasattr(self.envs, name)
        return [getattr(self.envs if shared and name not in vars(env) else env, name) for env in self._copies(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        for env in self._copies(indices):
            self.envs._set(env._index, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name == "action_masks" and indices is None:  # MaskablePPO asks at every step
            return list(self.envs.action_masks())
        return [getattr(env, method_name)(*args, **kwargs) for env in self._copies(indices)]

    def _copies(self, indices: VecEnvIndices) -> list[RowEnv]:
        return self.envs._copies(range(self.num_envs)[index] for index in self._get_indices(indices))

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        # The last info holds `episode`, which is all that SB3 wants from a Monitor.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]


def _by_copy(info: dict[str, Any]) -> list[dict[str, Any]]:
    """Of episodes that go on."""
    values = zip(info["action_mask"], *(info[key].tolist() for key in ("illegal_action", "time", "objective")))
    return [
        {
            "action_mask": mask,
            "illegal_action": illegal,
            "time": time,
            "feasible": True,
            "objective": objective,
            "solution": {},
        }
        for mask, illegal, time, objective in values
    ]


def _last_info(final: dict[str, Any], index: int) -> LazyDict:
    info = LazyDict(
        {key: final[key][index] for key in ("action_mask", "illegal_action", "time", "feasible", "objective")}
    )
    info["solution"] = Later(lambda: final["solution"][index])
    return info
