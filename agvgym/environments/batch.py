"""Simulations side by side in stacked arrays: the engine under the single and the vector environment."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.utils import seeding

from agvgym.core.data.instance import Instance
from agvgym.core.data.lazy import Later
from agvgym.core.kernels.cores import share
from agvgym.core.kernels.tuples import Simulation, cloned, member, stacked, with_member, with_spares
from agvgym.core.spaces import copied_rng
from agvgym.environments.dynamics import Dynamics, Lookahead
from agvgym.environments.generator import CompiledGenerator, Draft, seed_from
from agvgym.environments.observation import blank_observation, observation_space, write_tokens
from agvgym.environments.pool import Pool, Sources, listed
from agvgym.environments.rules import Rule
from agvgym.environments.views import View, as_rows, frozen
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.formats.loading import Source, load
from agvgym.problems import PROBLEMS

Observation = dict[str, np.ndarray]
InstanceGenerator = Callable[[np.random.Generator], Source]

_NO_ACTIONS = np.zeros(0, np.int64)
_SAMPLED = 32  # instances of a user's generator, to size the spaces
_WORTH_A_THREAD = 32  # copies; fewer take less time than handing them over does


class Batch:
    def __init__(
        self,
        dynamics: Dynamics,
        size: int,
        instance: Sources | None,
        generator: InstanceGenerator | Mapping[str, Any] | None,
        max_rows: int | None,
        lookahead: bool = False,
        threads: int = 1,
        features: bool = True,
        tokens: bool | int = False,
        rule: Rule | None = None,
    ) -> None:
        if lookahead and not features:
            refuse_unused(["lookahead"], "it gives features, and features=False")
        if tokens and dynamics.tokeniser is None:
            raise InputError("this environment has no tokens")
        if tokens < 0:
            raise InputError(f"tokens must be true, false or a number from 1, not {tokens}")
        if isinstance(generator, Mapping):
            generator = validated(PROBLEMS[dynamics.problem].generator, dict(generator))
        if instance is not None and generator is not None:
            raise InputError("give an instance or a generator, not both")
        self.dynamics = dynamics
        if several := listed(instance):
            instance, generator = None, Pool.of(list(map(self._load, several)), dynamics.max_rows)
        if max_rows is not None and max_rows < 1:
            raise InputError(f"max_rows must be at least 1, not {max_rows}")
        self.features = dynamics.columns(lookahead) if features else ()
        self.context = dynamics.features.context if features else ()
        self.looks_ahead, self._rule = lookahead, rule
        self._shares_arrays = False  # with a fork
        self._lookahead = dynamics.lookahead if lookahead else None
        self._tokeniser = dynamics.tokeniser if tokens else None
        self._max_tokens = None if tokens is True else int(tokens)  # None: as many as the instances so far need
        self.fixed = None if instance is None else self._load(instance)  # type: ignore[arg-type]
        self.generator: Any = generator or PROBLEMS[dynamics.problem].generator()
        self._filler: CompiledGenerator | None = None
        if self.fixed is None and isinstance(self.generator, CompiledGenerator) and self.generator.fills:
            self._filler = self.generator
        self.max_rows = max_rows or self._rows_needed()
        self.everyone, self.threads = np.arange(size), threads
        self._sources: list[Any] = [self.fixed] * size  # an instance, what builds it, or a compiled generator's seed
        self._was_drawn = [False] * size  # by the generator
        self.pinned: dict[int, Instance] = {}  # what some copies play in place of the instance or the generator
        self.rngs: list[Any] = [None] * size  # each copy's, with the seed that it came from
        self.seeds: list[int | None] = [None] * size
        self.arrays: Simulation = None
        if self.fixed is not None:
            self.arrays = stacked(self._pack(self.fixed), size, dynamics.constant, dynamics.scratch)
        elif self._filler:
            self._refuse_more_rows("the generator", self._filler.max_rows)
            self.arrays = stacked(self._filler.blank(), size, (), dynamics.scratch)

    def _load(self, source: Source) -> Instance:
        instance = load(source)
        if instance.problem != self.dynamics.problem:
            raise InputError(f"this environment takes {self.dynamics.problem} instances, not {instance.problem}")
        return instance

    def _rows_needed(self) -> int:
        if self.fixed is not None:
            return self.dynamics.max_rows(self.fixed)
        if not hasattr(self.generator, "max_rows"):
            rng = np.random.default_rng(0)
            needs = [self.dynamics.max_rows(self._load(self.generator(rng))) for _ in range(_SAMPLED)]
            return 2 * max(needs) - min(needs)  # a larger instance is refused, with the `max_rows` that it needs
        return self.generator.max_rows

    @property
    def max_tokens(self) -> int:
        if self._tokeniser is None or self._max_tokens is not None:
            return self._max_tokens or 0
        if self.arrays is None:
            raise InputError("with this generator, `tokens` must be a number: the most that its instances need")
        return self._tokeniser.layout.most_tokens(self.arrays)

    def observation_space(self) -> spaces.Dict:
        """From here on, the observation keeps its shape."""
        self._max_tokens = self.max_tokens
        return observation_space(self.dynamics, self.features, self.max_rows, self._max_tokens)

    @property
    def episodes(self) -> np.ndarray:
        return self.arrays.episode

    def simulation(self, index: int) -> Simulation:
        return member(self.arrays, index)

    def instance(self, index: int) -> Any:
        """None until there is one."""
        if isinstance(seed := self._sources[index], int):
            self._sources[index] = self._filler.instance(seed)  # type: ignore[union-attr]
        elif isinstance(build := self._sources[index], Later):
            self._sources[index] = build()
        return self._sources[index]

    def seed(self, index: int, seed: int | None) -> None:
        """With None, a copy keeps its random numbers, or gets fresh ones if it has none."""
        if seed is not None or self.rngs[index] is None:
            self.rngs[index], self.seeds[index] = seeding.np_random(seed)

    def pin(self, index: int, source: Source) -> None:
        instance = self._load(source)
        self._refuse_more_rows("the instance", self.dynamics.max_rows(instance))
        self.pinned[index] = instance

    def restart(self, which: np.ndarray) -> None:
        """Have the next `step` begin these episodes, on the fixed instance or new ones."""
        if self.pinned:
            for index in self.pinned.keys() & which.tolist():
                self.restart_on(index, self.pinned[index])
            which = np.setdiff1d(which, list(self.pinned))
        if self._filler is None:
            for index in which.tolist():
                if self.fixed is None and hasattr(self.generator, "_draft"):
                    self._restart_on_draft(index, self.generator._draft(self.rngs[index]))
                else:
                    self.restart_on(index, self.fixed or self.generator(self.rngs[index]))
                self._was_drawn[index] = self.fixed is None
        elif len(which):
            seeds = [seed_from(self.rngs[index]) for index in which.tolist()]
            for index, seed in zip(which.tolist(), seeds):
                self._sources[index] = seed
            self._filler.fill(self.arrays, which, np.array(seeds, np.uint64))
            self.episodes["starting"][which] = True

    def restart_on(self, index: int, source: Source) -> None:
        if source is not self._sources[index]:
            instance = self._load(source)
            self._put(index, self._pack(instance))
            self._sources[index] = instance
        self.episodes["starting"][index], self._was_drawn[index] = True, False

    def _restart_on_draft(self, index: int, draft: Draft) -> None:
        fits = draft.problem == self.dynamics.problem and self.generator.max_rows <= self.max_rows
        if draft.packed is None or not fits:
            return self.restart_on(index, draft.instance())
        self._put(index, draft.packed)
        self._sources[index], self.episodes["starting"][index] = draft.instance, True

    def _pack(self, instance: Instance) -> Simulation:
        self._refuse_more_rows("the instance", self.dynamics.max_rows(instance))
        return self.dynamics.pack(self.dynamics.rules.stated_in(instance, self._rule) if self._rule else instance)

    def _refuse_more_rows(self, who: str, needed: int) -> None:
        if needed > self.max_rows:
            raise InputError(f"{who} needs max_rows={needed}, and the environment has {self.max_rows}")

    def _put(self, index: int, packed: Simulation) -> None:
        if self._shares_arrays:
            self.arrays, self._shares_arrays = self.arrays._make(map(cloned, self.arrays)), False
        arrays = self.arrays or stacked(packed, 1)
        self.arrays = with_member(arrays, len(self.everyone), index, packed, self.dynamics.scratch)

    def step(
        self, which: np.ndarray, actions: np.ndarray = _NO_ACTIONS, into: Observation | None = None
    ) -> Observation:
        """Step or start some simulations. The observation is in new arrays, unless `into` gives them."""
        observation = into or self._blank_observation()
        outputs = _outputs(observation)
        self.make_room(1)
        threads = min(self.threads, len(which) // _WORTH_A_THREAD)
        share(lambda some: self.dynamics.step(self.arrays, some, actions, outputs), which, threads)
        if self._lookahead:
            share(partial(self._look, self._lookahead, outputs[0]), which, min(self.threads, len(which) // 4))
        if self._tokeniser:
            share(partial(write_tokens, self._tokeniser, self.arrays, observation), which, threads)
        return observation

    def _blank_observation(self) -> Observation:
        return blank_observation(self.dynamics, self.features, self.max_rows, self.max_tokens, len(self.everyone))

    def _look(self, lookahead: Lookahead, candidates: np.ndarray, which: np.ndarray) -> None:
        spares = with_spares(self.arrays, ("episode", *lookahead.changing))
        lookahead.look(self.arrays, spares, which, candidates, np.empty((4, self.max_rows)))

    def ranked(self, which: np.ndarray, rule: Rule, places: int, allowed: np.ndarray | None = None) -> np.ndarray:
        """Simulations × `places`: the rows that the rule likes best, in order, and then NONE."""
        allowed = np.ones((len(self.everyone), self.max_rows), bool) if allowed is None else allowed
        return self.dynamics.rules.ranked(self.arrays, which, rule, allowed, places)

    def adopt(self, which: np.ndarray, rule: Rule) -> bool:
        """List the rows as the rule would. Returns whether rules have a say in that here."""
        if adopt := (rules := self.dynamics.rules).adopt:
            adopt(self.arrays, which, rules.records(rule, self.arrays))
        return adopt is not None

    def make_room(self, steps: int) -> None:
        if self.dynamics.with_room:
            self.arrays = self.dynamics.with_room(self.arrays, steps)

    def branch(self, parents: np.ndarray) -> None:
        """Replace the simulations by copies of these. All must be of the fixed instance."""
        constant, scratch, size = self.dynamics.constant, self.dynamics.scratch, len(parents)
        self.arrays = self.arrays._make(
            a[:1] if name in constant else np.empty((size, *a.shape[1:]), a.dtype) if name in scratch else a[parents]
            for name, a in self.arrays._asdict().items()
        )
        self.everyone, self._sources = np.arange(len(parents)), [self.fixed] * len(parents)
        self._was_drawn = [False] * len(parents)

    def fork(self, index: int, seed: int | None) -> "Batch":
        """A batch of one, which goes on from where a copy is. With a seed, its future is drawn anew."""
        fork, dynamics = object.__new__(Batch), self.dynamics
        # A compiled generator writes in place, so only the arrays of a fixed instance can be shared.
        shared = dynamics.constant if self.fixed is not None else ()
        self._shares_arrays |= bool(shared)
        fork.__dict__.update(self.__dict__, everyone=np.arange(1), _sources=[self._sources[index]], threads=1)
        fork.pinned = {0: self.pinned[index]} if index in self.pinned else {}
        fork.rngs, fork.seeds = [copied_rng(self.rngs[index]) if seed is None else None], [self.seeds[index]]
        fork.seed(0, seed)
        fork.arrays = self.arrays._make(
            part if name in shared else np.empty_like(part) if name in dynamics.scratch else cloned(part)
            for name, part in zip(self.arrays._fields, self._slice(index))
        )
        if seed is not None and dynamics.redraw and fork.episodes[0]["rows"]:
            instance = fork.instance(0)
            generator = self.generator if self._was_drawn[index] else None
            fork._sources[0], simulation = dynamics.redraw(instance, fork.simulation(0), generator, fork.rngs[0])
            fork.arrays = simulation._make(np.asarray(part)[None] for part in simulation)
        fork._was_drawn = [self._was_drawn[index]]
        return fork

    def _slice(self, index: int | None) -> Simulation:
        """The batch with only one of its copies, or with all."""
        if index is None or len(self.everyone) == 1:
            return self.arrays
        return self.arrays._make([array[index : index + 1] if len(array) > 1 else array for array in self.arrays])

    def rows(self, index: int | None = None) -> Any:
        arrays, view = self._slice(index), self.dynamics.view
        counts = arrays.episode["rows"]
        return as_rows(counts, self.max_rows if index is None else counts[0], view.KINDS, view.rows(arrays))

    def state(self, index: int | None = None) -> View:
        arrays = self._slice(index)
        view = {"objective": arrays.episode["cost"]} | self.dynamics.view.state(arrays)
        return {name: frozen(array if index is None else array[0]) for name, array in view.items()}

    def masks(self) -> np.ndarray:
        return np.arange(self.max_rows) < self.episodes["rows"][:, None]

    def solution(self, index: int) -> Any:
        return _solution(self.dynamics, self._sources[index], self.simulation(index))

    def final_solution(self, index: int) -> Any:
        """A dead end has an empty one, since Gymnasium's vector environments cannot mix a dict with None."""
        return self.solution(index) if self.episodes["feasible"][index] else {}

    def final_solutions(self, which: np.ndarray) -> Later | np.ndarray:
        """Those of some copies; the others are empty. To keep their arrays costs far less than to build them."""
        size = len(self.everyone)
        if not len(which):
            return Later(_no_solutions, size)
        if size == 1:  # then its own arrays cannot be told from the shared ones
            return np.array([self.final_solution(0)], object)
        kept = self.arrays._make(
            array if len(array) == 1 or name in self.dynamics.scratch else array.take(which, 0)
            for name, array in zip(self.arrays._fields, self.arrays)
        )
        return Later(_final_solutions, self.dynamics, {i: self._sources[i] for i in which.tolist()}, kept, size)


def _outputs(observation: Observation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """As a kernel takes them."""
    if "candidates" in observation:
        return observation["candidates"], observation["context"], observation["action_mask"]
    size = len(mask := observation["action_mask"])
    return np.empty((size, 0, 0), np.float32), np.empty((size, 0), np.float32), mask


def _solution(dynamics: Dynamics, source: Any, simulation: Simulation) -> Any:
    instance = None if isinstance(source, int) else source() if isinstance(source, Later) else source
    return dynamics.solution(instance, simulation)


def _no_solutions(size: int) -> np.ndarray:
    return np.array([{} for _ in range(size)], object)


def _final_solutions(dynamics: Dynamics, sources: dict[int, Any], kept: Simulation, size: int) -> np.ndarray:
    solutions = _no_solutions(size)
    for place, (index, source) in enumerate(sources.items()):
        solutions[index] = _solution(dynamics, source, member(kept, place)) if kept.episode["feasible"][place] else {}
    return solutions
