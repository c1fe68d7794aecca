"""The vector environments in the form that Stable-Baselines3 expects."""

from collections.abc import Sequence
from typing import Any, cast

import gymnasium as gym
import numpy as np
from gymnasium.vector import AutoresetMode
from stable_baselines3.common.vec_env.base_vec_env import VecEnv, VecEnvIndices, VecEnvStepReturn

from agvgym.core.vector import RowVectorEnv


def make_sb3_env(env_id: str, n_envs: int = 1, **arguments: Any) -> VecEnv:
    """An SB3 `VecEnv` that steps `n_envs` copies in one compiled call. `arguments` are the environment's."""
    envs = gym.make_vec(env_id, n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **arguments)
    return _RowVecEnv(cast(RowVectorEnv, envs))


class _RowVecEnv(VecEnv):
    _PER_COPY = ("reward_scale", "instances")

    def __init__(self, envs: RowVectorEnv) -> None:
        self.envs = envs
        self._returns, self._lengths = np.zeros(envs.num_envs), np.zeros(envs.num_envs, int)
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = envs.metadata

    @property
    def episodes(self) -> np.ndarray:
        """The record of each copy's episode, which our trainers read."""
        return self.envs._batch.episodes

    def reset(self) -> Any:
        instances = [options.get("instance") for options in self._options]
        observation, info = self.envs.reset(seed=self._seeds, options={"instances": instances})
        self.reset_infos = [{"action_mask": mask} for mask in info["action_mask"]]
        self._reset_seeds()
        self._reset_options()
        self._returns[:], self._lengths[:] = 0, 0
        return observation

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> VecEnvStepReturn:
        observation, rewards, ended, _, info = self.envs.step(self._actions)
        self._returns += rewards
        self._lengths += 1
        flags = zip(info["action_mask"], info["illegal_action"].tolist())
        infos: list[dict[str, Any]] = [{"action_mask": mask, "illegal_action": illegal} for mask, illegal in flags]
        for index in np.flatnonzero(ended):
            infos[index] |= {key: info["final_info"][key][index] for key in ("feasible", "objective", "solution")}
            infos[index] |= {
                "terminal_observation": info["final_obs"][index],
                "TimeLimit.truncated": False,
                "episode": {"r": float(self._returns[index]), "l": int(self._lengths[index])},
            }
            self._returns[index], self._lengths[index] = 0, 0
        return observation, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        return self.envs.render()

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        name = "instances" if attr_name == "instance" else attr_name
        value = getattr(self.envs, name)
        return [value[index] if name in self._PER_COPY else value for index in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if indices is not None:
            raise NotImplementedError("the copies share their attributes, so set them for all")
        setattr(self.envs, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any) -> list[Any]:
        if method_name not in ("action_masks", "render"):
            raise AttributeError(f"the copies answer to action_masks and render only, not to {method_name}")
        answers = getattr(self.envs, method_name)(*args, **kwargs)
        return list(answers) if indices is None else [answers[index] for index in self._get_indices(indices)]

    def env_is_wrapped(
        self, wrapper_class: type[gym.Wrapper[Any, Any, Any, Any]], indices: VecEnvIndices = None
    ) -> list[bool]:
        # The last info holds `episode`, which is all that SB3 wants from a Monitor.
        return [wrapper_class.__name__ == "Monitor" for _ in self._get_indices(indices)]
