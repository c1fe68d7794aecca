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
from agvgym.environments import rendering
from agvgym.environments.batch import Batch, InstanceGenerator
from agvgym.environments.interface import Interface, RewardName, ViewName
from agvgym.environments.pool import Sources
from agvgym.environments.rules import RuleName
from agvgym.environments.single import RowEnv
from agvgym.errors import InputError, refuse_unknown, refuse_unused

Info = dict[str, Any]

_FLAGS = "_action_mask", "_illegal_action", "_time", "_feasible", "_objective", "_solution"
_SETTABLE = "instance", "np_random", "render_mode"
_FIXED = "instances", "observation_space", "action_space", "candidate_features", "context_features", "rule_names"


class RowVectorEnv(VectorEnv):
    """Many copies of a `RowEnv`, which behave as they would in Gymnasium's `SyncVectorEnv`.

    It takes the arguments of `RowEnv`, `autoreset_mode`, `max_episode_steps`, and `threads`: the most cores to step
    on, by default all. The options of `reset` are `instance`, `instances` (one for each copy) and `reset_mask`.
    """

    metadata: dict[str, Any] = {"render_modes": rendering.MODES, "render_fps": 4}  # noqa: RUF012
    single_action_space: Any
    _single: ClassVar[type[RowEnv]]

    def __init__(
        self,
        num_envs: int = 1,
        instance: Sources | None = None,
        *,
        generator: InstanceGenerator | None = None,
        view: ViewName = "rows",
        reward: RewardName | None = None,
        rule: RuleName = "rule",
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
        dynamics = self._single._dynamics
        self._interface = interface = Interface.of(dynamics, view, reward, rule)
        self._batch = Batch(
            dynamics, num_envs, instance, generator, max_rows, lookahead, threads, features, tokens, interface.rule
        )
        self._strict, self._most_steps = strict, np.inf if max_episode_steps in (None, -1) else max_episode_steps
        self._views: dict[int, RowEnv] = {}
        self._started = False
        self._kept: tuple[int, Any] | None = None  # how many copies have ended, and their solutions
        self.num_envs = num_envs
        self.render_mode = rendering.checked_mode(render_mode)
        self.autoreset_mode = AutoresetMode(autoreset_mode)
        self.metadata = self.metadata | {"autoreset_mode": self.autoreset_mode}
        self.single_observation_space, self.single_action_space = interface.spaces(self._batch)
        self.observation_space = batch_space(self.single_observation_space, num_envs)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.candidate_features = self._batch.features
        self.context_features = self._batch.context
        self.flat_features = interface.features(self._batch) if view != "rows" else ()
        self.rule_names = tuple(choice.name for choice in interface.choices)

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
    ) -> tuple[Any, Info]:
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
        self._started, self._kept = True, None
        observation = self._interface.observe(self._batch, self._batch.everyone)
        return observation, self._info(observation, np.zeros(self.num_envs, bool), chosen)

    def step(self, actions: Any) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, Info]:
        self._require_reset()
        batch, interface = self._batch, self._interface
        legal = interface.legal_counts(batch)
        playing = (legal > 0) & (batch.episodes["steps"] < self._most_steps)
        actions = np.array(actions, np.int64)
        if actions.shape != legal.shape:
            raise InvalidAction(f"expected {self.num_envs} actions, not an array of shape {actions.shape}")
        illegal = playing & ((actions < 0) | (actions >= legal))
        if illegal.any():
            if self._strict:
                raise InvalidAction(f"the actions of copies {np.flatnonzero(illegal).tolist()} are masked")
            actions[illegal] = interface.rule_actions(batch, illegal.nonzero()[0], None, self.action_masks())[illegal]
        if self.autoreset_mode is AutoresetMode.NEXT_STEP and not playing.all():
            batch.restart((~playing).nonzero()[0])
        observation = interface.step(batch, batch.everyone, actions)
        rewards = batch.episodes["reward"].copy()
        terminated, truncated = batch.episodes["rows"] == 0, batch.episodes["steps"] >= self._most_steps
        if self.autoreset_mode is AutoresetMode.SAME_STEP and (ended := terminated | truncated).any():
            return observation, rewards, terminated, truncated, self._start_anew(ended, observation, illegal)
        return observation, rewards, terminated, truncated, self._info(observation, illegal)

    def _start_anew(self, ended: np.ndarray, observation: Any, illegal: np.ndarray) -> Info:
        """Move the last observation and info of the copies that ended aside, and put their first ones in."""
        which, last, final = ended.nonzero()[0], np.full(self.num_envs, None), self._info(observation, illegal, ended)
        self._batch.restart(which)
        if isinstance(observation, dict):
            last[which] = [
                dict(zip(observation, parts)) for parts in zip(*(part[which] for part in observation.values()))
            ]
            self._batch.step(which, into=observation)
        else:
            for index in which:
                last[index] = observation[index].copy()
            observation[which] = self._interface.observe(self._batch, which)[which]
        info = self._info(observation, illegal & ~ended)
        info.update(final_obs=last, _final_obs=ended.copy(), final_info=final, _final_info=ended)
        return info

    def _info(self, observation: Any, illegal: np.ndarray, given: np.ndarray | None = None) -> Info:
        """In Gymnasium's layout: an array for each key, and under `_key` the copies that it is `given` for."""
        episodes = self._batch.episodes
        mask = observation["action_mask"].astype(bool) if isinstance(observation, dict) else self.action_masks()
        values = {
            "action_mask": mask,
            "illegal_action": illegal,
            "time": episodes["elapsed"].copy(),
            "feasible": episodes["feasible"].copy(),
            "objective": episodes["cost"].copy(),
            "solution": self._final_solutions((episodes["rows"] == 0).nonzero()[0]),
        }
        flags = np.ones((len(values), self.num_envs), bool) if given is None else np.tile(given, (len(values), 1))
        return LazyDict(values | dict(zip(_FLAGS, flags)))

    def _final_solutions(self, ended: np.ndarray) -> Any:
        """Without autoreset a copy stays ended for many steps, and its arrays are too large to copy at each."""
        if self.autoreset_mode is not AutoresetMode.DISABLED:
            return self._batch.final_solutions(ended)
        if self._kept is None or self._kept[0] != len(ended):
            self._kept = len(ended), self._batch.final_solutions(ended)
        return self._kept[1]

    def action_masks(self) -> np.ndarray:
        self._require_reset()
        return np.arange(self.single_action_space.n) < self._interface.legal_counts(self._batch)[:, None]

    def rule_action(self, rule: RuleName | None = None, mask: Any = None) -> np.ndarray:
        """The action that a rule would take in each copy. It keeps to your `mask`."""
        allowed = self.action_masks() if mask is None else self.action_masks() & (np.asarray(mask) > 0)
        return self._interface.rule_actions(self._batch, self._batch.everyone, rule, allowed)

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
                self._views[index] = self._single._within(
                    self._batch, self._interface, index, self._strict, self.render_mode
                )
            copies.append(env := self._views[index])
            env.spec, env._most_steps = self.spec, self._most_steps
            env._rows = int(self._batch.episodes["rows"][index]) if self._started else None
        return copies

    def _require_reset(self) -> None:
        if not self._started:
            raise ResetNeeded("call reset() first")
