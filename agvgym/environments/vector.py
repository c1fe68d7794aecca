"""The vector environment: one compiled call steps every simulation."""

from collections.abc import Iterable, Sequence
from typing import Any, ClassVar

import numpy as np
from gymnasium.error import InvalidAction, ResetNeeded
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from agvgym.core.data.instance import Instance
from agvgym.core.data.lazy import LazyDict
from agvgym.core.kernels.cores import usable_cores
from agvgym.core.spaces import Rows
from agvgym.environments import rendering
from agvgym.environments.batch import Batch, InstanceGenerator, Observation
from agvgym.environments.single import RowEnv
from agvgym.errors import InputError, refuse_unknown, refuse_unused
from agvgym.formats.loading import Source

Info = dict[str, Any]

_SETTABLE = "instance", "np_random", "render_mode"
_FIXED = "instances", "observation_space", "action_space", "candidate_features", "context_features"


class RowVectorEnv(VectorEnv):
    """Many copies of a `RowEnv`, which behave as they would in Gymnasium's `SyncVectorEnv`.

    It takes the arguments of `RowEnv`, `autoreset_mode`, `max_episode_steps`, and `threads`: the most cores to step
    on, by default all. The options of `reset` are `instance`, `instances` (one for each copy) and `reset_mask`.
    """

    metadata: dict[str, Any] = {"render_modes": rendering.MODES, "render_fps": 4}  # noqa: RUF012
    _single: ClassVar[type[RowEnv]]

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
        max_episode_steps: int | None = None,
        features: bool = True,
        disable_env_checker: bool | None = None,  # as for `gymnasium.make`; there is none to disable
        tokens: bool | int = False,
    ) -> None:
        threads = usable_cores() if threads is None else threads
        if min(num_envs, threads) < 1:
            raise InputError(f"num_envs and threads must be at least 1, not {num_envs} and {threads}")
        if max_episode_steps not in (None, -1) and max_episode_steps < 1:
            raise InputError(f"max_episode_steps must be at least 1, not {max_episode_steps}")
        self._batch = Batch(
            self._single._dynamics, num_envs, instance, generator, max_rows, lookahead, threads, features, tokens
        )
        self._strict, self._most_steps = strict, np.inf if max_episode_steps in (None, -1) else max_episode_steps
        self._views: dict[int, RowEnv] = {}
        self._started = False
        self.num_envs = num_envs
        self.render_mode = rendering.checked_mode(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space = self._batch.observation_space()
        self.single_action_space = Rows(self._batch.max_rows)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.candidate_features = self._batch.features
        self.context_features = self._batch.context

    @property
    def instances(self) -> list[Instance]:
        return [self._batch.instance(index) for index in range(self.num_envs)]

    @property
    def reward_scale(self) -> np.ndarray:
        self._require_reset()
        return self._batch.episodes["scale"].copy()

    @property
    def np_random(self) -> Any:
        return self.get_attr("np_random")

    @np_random.setter
    def np_random(self, rng: np.random.Generator) -> None:
        self.set_attr("np_random", rng.spawn(self.num_envs))

    @property
    def np_random_seed(self) -> Any:
        return self.get_attr("np_random_seed")

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        options = options or {}
        refuse_unknown("reset option", options, ["instance", "instances", "reset_mask"])
        if "instances" in options:
            refuse_unused(options.keys() & {"instance"}, "`instances` names one for each copy")
        seeds: Any = [None] * self.num_envs if seed is None else seed
        if isinstance(seed, int | np.integer):
            seeds = range(seed, seed + self.num_envs)
        instances = options.get("instances", [options.get("instance")] * self.num_envs)
        chosen = np.array(options.get("reset_mask", [True] * self.num_envs), bool)
        if not len(seeds) == len(instances) == len(chosen) == self.num_envs:
            raise InputError(f"seeds, instances and reset_mask need one entry for each of {self.num_envs} copies")
        if not chosen.all():
            self._require_reset()
        for index in np.flatnonzero(chosen).tolist():
            self._batch.seed(index, None if seeds[index] is None else int(seeds[index]))
            if instances[index] is not None:
                self._batch.restart_on(index, instances[index])
        self._batch.restart(np.flatnonzero(chosen & [instance is None for instance in instances]))
        self._started = True
        observation = self._batch.step(self._batch.everyone)
        return observation, _mask_info(observation) | {"_action_mask": chosen}

    def step(self, actions: Any) -> tuple[Observation, np.ndarray, np.ndarray, np.ndarray, Info]:
        self._require_reset()
        batch = self._batch
        rows = batch.episodes["rows"].copy()
        playing = (rows > 0) & (batch.episodes["steps"] < self._most_steps)
        actions = np.array(actions, np.int64)
        if actions.shape != rows.shape:
            raise InvalidAction(f"expected {self.num_envs} actions, not an array of shape {actions.shape}")
        illegal = playing & ((actions < 0) | (actions >= rows))
        if self._strict and illegal.any():
            raise InvalidAction(f"the actions of copies {np.flatnonzero(illegal).tolist()} are masked")
        if self.autoreset_mode is AutoresetMode.NEXT_STEP and not playing.all():
            batch.restart((~playing).nonzero()[0])
        observation = batch.step(batch.everyone, actions)
        rewards = batch.episodes["reward"].copy()
        terminated, truncated = batch.episodes["rows"] == 0, batch.episodes["steps"] >= self._most_steps
        info = self._outcomes(terminated & playing, {"illegal_action": illegal, "_illegal_action": playing})
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (ended := terminated | truncated).any():
            info = self._start_anew(ended, observation, info)
        info |= _mask_info(observation)
        return observation, rewards, terminated, truncated, info

    def _start_anew(self, ended: np.ndarray, observation: Observation, info: Info) -> Info:
        """Move the last observation and info of the copies that ended aside, and put their first ones in."""
        which, last = ended.nonzero()[0], np.full(self.num_envs, None)
        last[which] = [dict(zip(observation, own)) for own in zip(*(array[which] for array in observation.values()))]
        masks, illegal = (observation["action_mask"] > 0) & ended[:, None], info["illegal_action"]
        info |= {"action_mask": masks, "illegal_action": illegal & ended}
        info |= {"_action_mask": ended.copy(), "_illegal_action": ended.copy()}
        self._batch.restart(which)
        self._batch.step(which, into=observation)
        rest = {"illegal_action": illegal & ~ended, "_illegal_action": ~ended}
        return rest | {"final_obs": last, "_final_obs": ended.copy(), "final_info": info, "_final_info": ended}

    def _outcomes(self, done: np.ndarray, info: Info) -> Info:
        """Add the last infos in Gymnasium's layout: an array a key, and under `_key` the copies that have it."""
        if not len(which := done.nonzero()[0]):
            return info
        solutions, episodes = self._batch.final_solutions(which), self._batch.episodes
        last = {"feasible": episodes["feasible"] & done, "objective": episodes["cost"] * done, "solution": solutions}
        return LazyDict(info | last | {f"_{key}": done.copy() for key in last})

    def action_masks(self) -> np.ndarray:
        self._require_reset()
        return self._batch.masks()

    def rows(self) -> np.recarray:
        """Copies × `max_rows`. Beyond the legal ones the `kind` is empty."""
        self._require_reset()
        return self._batch.rows()

    def state(self) -> dict[str, np.ndarray]:
        """With the copies as the first axis. Those that have fewer items than the largest are filled with -1."""
        self._require_reset()
        return self._batch.state()

    def render(self) -> Any:
        return self.call("render")

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """Each copy's answer to a method, or its value of an attribute."""
        members = (getattr(env, name) for env in self._copies(range(self.num_envs)))
        return tuple(member(*args, **kwargs) if callable(member) else member for member in members)

    def get_attr(self, name: str) -> tuple[Any, ...]:
        return self.call(name)

    def set_attr(self, name: str, values: Any) -> None:
        """Give all copies one value, or with a list or tuple each its own."""
        values = values if isinstance(values, list | tuple) else [values] * self.num_envs
        if len(values) != self.num_envs:
            raise InputError(f"{len(values)} values for {self.num_envs} copies")
        for index, value in enumerate(values):
            self._set(index, name, value)

    def _set(self, index: int, name: str, value: Any) -> None:
        """A name of the user's own is stored, as on any environment. One of ours must be one that can change."""
        [env] = self._copies([index])
        if name not in _SETTABLE and name in (*dir(type(env)), *env._arguments(), *_FIXED):
            raise InputError(f"{name} cannot change once the environment is made; only {', '.join(_SETTABLE)} can")
        setattr(env, name, rendering.checked_mode(value) if name == "render_mode" else value)

    def _copies(self, indices: Iterable[int]) -> list[RowEnv]:
        """Single environments that share the batch, made when they are first asked for."""
        copies = []
        for index in indices:
            if index not in self._views:
                self._views[index] = self._single._within(self._batch, index, self._strict, self.render_mode)
            copies.append(env := self._views[index])
            env.spec, env._most_steps = self.spec, self._most_steps
            env._rows = int(self._batch.episodes["rows"][index]) if self._started else None
        return copies

    def _require_reset(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")


def _mask_info(observation: Observation) -> Info:
    mask = observation["action_mask"].astype(bool)
    return {"action_mask": mask, "_action_mask": np.ones(len(mask), bool)}
