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
from agvgym.core.cores import usable_cores
from agvgym.core.dynamics import Dynamics
from agvgym.core.instance import Instance
from agvgym.errors import InputError, unknown

Info = dict[str, Any]


class RowVectorEnv(VectorEnv):
    """Many copies of a `RowEnv`, which behave as they would in Gymnasium's `SyncVectorEnv`.

    It takes the arguments of `RowEnv`, `autoreset_mode`, and `threads`: the most cores to step on, by default
    all. The options of `reset` are `instances` (one for each copy) and Gymnasium's `reset_mask`.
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
        threads: int | None = None,
    ) -> None:
        threads = usable_cores() if threads is None else threads
        if min(num_envs, threads) < 1:
            raise InputError(f"num_envs and threads must be at least 1, not {num_envs} and {threads}")
        self._batch = Batch(self._dynamics, num_envs, instance, generator, max_rows, lookahead, threads)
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
        return [self._batch.instance(index) for index in range(self.num_envs)]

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
            if instances[index] is not None:
                self._batch.restart_on(index, instances[index])
        self._batch.restart(np.flatnonzero(chosen & [instance is None for instance in instances]), self._rngs)
        self._started = True
        observation = self._batch.step(self._batch.everyone)
        return observation, self._mask_info(observation)

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]:
        self._require_reset()
        batch = self._batch
        rows = batch.episodes["rows"].copy()
        playing = rows > 0
        actions = np.array(actions, np.int64)
        if actions.shape != rows.shape:
            raise InvalidAction(f"expected {self.num_envs} actions, not an array of shape {actions.shape}")
        illegal = playing & ((actions < 0) | (actions >= rows))
        if self._strict and illegal.any():
            raise InvalidAction(f"the actions of copies {np.flatnonzero(illegal).tolist()} are masked")
        if self.autoreset_mode is AutoresetMode.NEXT_STEP:
            batch.restart((~playing).nonzero()[0], self._rngs)
        observation = batch.step(batch.everyone, actions)
        rewards = batch.episodes["reward"].copy()
        terminated = batch.episodes["rows"] == 0
        info = {"illegal_action": illegal, "_illegal_action": playing}
        if len(ended := (terminated & playing).nonzero()[0]):
            info = self._end_episodes(ended, observation, info)
        return observation, rewards, terminated, np.zeros(self.num_envs, bool), info | self._mask_info(observation)

    def _end_episodes(self, ended: np.ndarray, observation: Observation, info: Info) -> Info:
        outcomes = self._outcomes(ended)
        if self.autoreset_mode is not AutoresetMode.SAME_STEP:
            return info | outcomes
        last = np.full(self.num_envs, None)
        last[ended] = [dict(zip(observation, own)) for own in zip(*(array[ended] for array in observation.values()))]
        self._batch.restart(ended, self._rngs)
        self._batch.step(ended, into=observation)
        done = outcomes["_objective"]
        final = {"final_obs": last, "_final_obs": done.copy(), "_final_info": done.copy()}
        return info | final | {"final_info": info | outcomes}

    def _outcomes(self, ended: np.ndarray) -> Info:
        """The last infos in Gymnasium's layout: an array a key, and under `_key` the copies that have it."""
        done, solutions = np.zeros(self.num_envs, bool), np.full(self.num_envs, None)
        done[ended], solutions[ended] = True, [self._batch.final_solution(index) for index in ended.tolist()]
        episodes = self._batch.episodes
        info = {"feasible": episodes["feasible"] & done, "objective": episodes["cost"] * done, "solution": solutions}
        return info | {f"_{key}": done.copy() for key in info}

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
