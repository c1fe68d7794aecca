"""Simulations side by side in stacked arrays: the engine under the single and the vector environment."""

from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from agvgym.api import Source, load
from agvgym.core.dynamics import Dynamics, Simulation
from agvgym.core.instance import Instance
from agvgym.errors import InputError
from agvgym.problems import PROBLEMS

Observation = dict[str, np.ndarray]
InstanceGenerator = Callable[[np.random.Generator], Source]

_NO_ACTIONS = np.zeros(0, np.int64)


class Batch:
    def __init__(
        self,
        dynamics: Dynamics,
        size: int,
        instance: Source | None,
        generator: InstanceGenerator | None,
        max_rows: int | None,
        lookahead: bool = False,
    ) -> None:
        if instance is not None and generator is not None:
            raise InputError("give an instance or a generator, not both")
        self.dynamics, self.features = dynamics, dynamics.columns(lookahead)
        self._lookahead = dynamics.lookahead if lookahead else None
        self.fixed = None if instance is None else self._load(instance)
        self.generator = generator or PROBLEMS[dynamics.problem].generator()
        self.max_rows = max_rows or self._rows_needed()
        self.instances: list[Any] = [self.fixed] * size
        self.everyone = np.arange(size)
        self.arrays: Simulation = None
        if self.fixed is not None:
            self._fill(slice(None), self.fixed)

    def _load(self, source: Source) -> Instance:
        instance = load(source)
        if instance.problem != self.dynamics.problem:
            raise InputError(f"this environment takes {self.dynamics.problem} instances, not {instance.problem}")
        return instance

    def _rows_needed(self) -> int:
        if self.fixed is not None:
            return self.dynamics.max_rows(self.fixed)
        if not hasattr(self.generator, "max_rows"):
            raise InputError("pass `max_rows` with your own generator: the most rows that its instances need")
        return self.generator.max_rows

    def observation_space(self) -> spaces.Dict:
        return spaces.Dict(
            candidates=spaces.Box(-1, 1, (self.max_rows, len(self.features))),
            context=spaces.Box(-1, 1, (len(self.dynamics.features.context),)),
            action_mask=spaces.MultiBinary(self.max_rows),
        )

    @property
    def episodes(self) -> np.ndarray:
        return self.arrays.episode

    def simulation(self, index: int) -> Simulation:
        return self.arrays._make(array[index] for array in self.arrays)

    def restart(self, index: int, rng: np.random.Generator, source: Source | None = None) -> None:
        """Have the next `step` begin an episode here: on `source`, the fixed instance, or a new one."""
        if source is None:
            source = self.generator(rng) if self.fixed is None else self.fixed
        instance = self._load(source)
        if instance is not self.instances[index]:
            self._fill(index, instance)
            self.instances[index] = instance
        self.episodes[index]["starting"] = True

    def _fill(self, slots: int | slice, instance: Instance) -> None:
        if (needed := self.dynamics.max_rows(instance)) > self.max_rows:
            raise InputError(f"the instance needs max_rows={needed}, and the environment has {self.max_rows}")
        packed = self.dynamics.pack(instance)
        if self.arrays is None:
            size = len(self.everyone)
            self.arrays = packed._make(np.zeros((size, *part.shape), part.dtype) for part in packed)
        for name, array, part in zip(packed._fields, self.arrays, packed):
            if any(have < need for have, need in zip(array.shape[1:], part.shape)):
                array = _enlarged(array, part.shape)
                self.arrays = self.arrays._replace(**{name: array})
            array[(slots, *map(slice, part.shape))] = part

    def step(
        self, which: np.ndarray, actions: np.ndarray = _NO_ACTIONS, into: Observation | None = None
    ) -> Observation:
        """Step or start some simulations. The observation is in new arrays, unless `into` gives them."""
        size, dynamics = len(self.everyone), self.dynamics
        observation = into or {
            "action_mask": np.empty((size, self.max_rows), np.int8),
            "candidates": np.empty((size, self.max_rows, len(self.features)), np.float32),
            "context": np.empty((size, len(dynamics.features.context)), np.float32),
        }
        outputs = observation["candidates"], observation["context"], observation["action_mask"]
        dynamics.step(self.arrays, which, actions, outputs)
        if self._lookahead:
            spare = {name: np.empty_like(getattr(self.arrays, name)) for name in ("episode", *self._lookahead.changing)}
            scores = np.empty((4, self.max_rows))
            self._lookahead.look(self.arrays, self.arrays._replace(**spare), which, observation["candidates"], scores)
        return observation

    def branch(self, parents: np.ndarray) -> None:
        """Replace the simulations by copies of these. All must be of one instance."""
        self.arrays = self.arrays._make(array[parents] for array in self.arrays)
        self.everyone, self.instances = np.arange(len(parents)), self.instances[:1] * len(parents)

    def masks(self) -> np.ndarray:
        return np.arange(self.max_rows) < self.episodes["rows"][:, None]

    def solution(self, index: int) -> Any:
        return self.dynamics.solution(self.instances[index], self.simulation(index))

    def outcome(self, index: int) -> dict[str, Any]:
        """What the last `info` of an episode tells."""
        episode = self.episodes[index]
        feasible = bool(episode["feasible"])
        solution = self.solution(index) if feasible else None
        return {"feasible": feasible, "objective": float(episode["cost"]), "solution": solution}


def _enlarged(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    larger = np.zeros((len(array), *map(max, array.shape[1:], shape)), array.dtype)
    larger[tuple(map(slice, array.shape))] = array
    return larger
