"""The vector environment: one compiled call steps every simulation."""

from collections.abc import Sequence
from typing import Any, ClassVar

import gymnasium as gym
import numpy as np
from gymnasium.error import InvalidAction, ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from agvgym.api import Source
from agvgym.core import rendering
from agvgym.core.batch import Batch, InstanceGenerator, Observation
from agvgym.core.dynamics import Dynamics
from agvgym.core.instance import Instance
from agvgym.errors import InputError, unknown

Info = dict[str, Any]


class RowVectorEnv(VectorEnv):
    """Many copies of a `RowEnv`, which behave as they would in Gymnasium's `SyncVectorEnv`.

    It takes the arguments of `RowEnv`, and `autoreset_mode`. The options of `reset` are `instances`
    (one for each copy) and Gymnasium's `reset_mask`.
    """

    metadata: dict[str, Any] = {"render_modes": rendering.MODES, "render_fps": 4}  # noqa: RUF012
    _dynamics: ClassVar[Dynamics]

    def __init__(
        self,
        num_envs: int = 1,
        instance: Source | None = None,
        *,
        generator: InstanceGenerator | None = None,
        max_rows: int | None = None,
        lookahead: bool = False,
        strict: bool = False,
        render_mode: str | None = None,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
    ) -> None:
        if num_envs < 1:
            raise InputError(f"num_envs must be at least 1, not {num_envs}")
        self._batch = Batch(self._dynamics, num_envs, instance, generator, max_rows, lookahead)
        self._strict = strict
        self._rngs = np.random.default_rng().spawn(num_envs)
        self._started = False
        self.num_envs = num_envs
        self.render_mode = rendering.checked_mode(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self._batch.observation_space()
        self.single_action_space = gym.spaces.Discrete(self._batch.max_rows)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.candidate_features = self._batch.features
        self.context_features = self._dynamics.features.context

    @property
    def instances(self) -> list[Instance]:
        return list(self._batch.instances)

    @property
    def reward_scale(self) -> np.ndarray:
        self._require_reset()
        return self._batch.episodes["scale"].copy()

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        options = options or {}
        for key in options.keys() - {"instances", "reset_mask"}:
            raise unknown("reset option", key, ["instances", "reset_mask"])
        nothing = [None] * self.num_envs
        seeds = range(seed, seed + self.num_envs) if isinstance(seed, int | np.integer) else seed or nothing
        instances = options.get("instances", nothing)
        chosen = np.asarray(options.get("reset_mask", [True] * self.num_envs), bool)
        if not len(seeds) == len(instances) == len(chosen) == self.num_envs:
            raise InputError(f"seeds, instances and reset_mask need one entry for each of {self.num_envs} copies")
        if not chosen.all():
            self._require_reset()
        for index in np.flatnonzero(chosen).tolist():
            if seeds[index] is not None:
                self._rngs[index] = np.random.default_rng(seeds[index])
            self._batch.restart(index, self._rngs[index], instances[index])
        self._started = True
        observation = self._batch.step(self._batch.everyone)
        return observation, self._mask_info(observation)

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]:
        self._require_reset()
        batch = self._batch
        rows = batch.episodes["rows"]
        playing = rows > 0
        actions = np.array(actions, np.int64)
        if actions.shape != rows.shape:
            raise InvalidAction(f"expected {self.num_envs} actions, not an array of shape {actions.shape}")
        illegal = playing & ((actions < 0) | (actions >= rows))
        if self._strict and illegal.any():
            raise InvalidAction(f"the actions of copies {np.flatnonzero(illegal).tolist()} are masked")
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            self._restart(np.flatnonzero(~playing))
        observation = batch.step(batch.everyone, actions)
        rewards = batch.episodes["reward"].copy()
        terminated = batch.episodes["rows"] == 0
        info = {"illegal_action": illegal, "_illegal_action": playing}
        if len(ended := np.flatnonzero(terminated & playing)):
            info = self._end_episodes(ended, observation, info)
        return (observation, rewards, terminated, np.zeros_like(terminated), info | self._mask_info(observation))

    def _end_episodes(self, ended: np.ndarray, observation: Observation, info: Info) -> Info:
        outcomes = self._outcomes(ended)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            return info | outcomes
        last = np.full(self.num_envs, None)
        for index in ended:
            last[index] = {key: array[index].copy() for key, array in observation.items()}
        self._restart(ended)
        self._batch.step(ended, into=observation)
        done = outcomes["_objective"]
        final = {"final_obs": last, "_final_obs": done.copy(), "_final_info": done.copy()}
        return info | final | {"final_info": info | outcomes}

    def _outcomes(self, ended: np.ndarray) -> Info:
        """The last infos in Gymnasium's layout: an array a key, and under `_key` the copies that have it."""
        info: Info = {}
        for key, kind in ("feasible", bool), ("objective", float), ("solution", object):
            info[key] = np.full(self.num_envs, None) if kind is object else np.zeros(self.num_envs, kind)
            info[f"_{key}"] = np.zeros(self.num_envs, bool)
            info[f"_{key}"][ended] = True
        for index in ended:
            for key, value in self._batch.outcome(index).items():
                info[key][index] = value
        return info

    def _restart(self, which: np.ndarray) -> None:
        for index in which:
            self._batch.restart(index, self._rngs[index])

    def _mask_info(self, observation: Observation) -> Info:
        mask = observation["action_mask"].astype(bool)
        return {"action_mask": mask, "_action_mask": np.ones(self.num_envs, bool)}

    def action_masks(self) -> np.ndarray:
        self._require_reset()
        return self._batch.masks()

    def render(self) -> Any:
        self._require_reset()
        return tuple(rendering.render(self._batch, index, self.render_mode) for index in range(self.num_envs))

    def _require_reset(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")
