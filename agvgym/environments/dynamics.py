"""What a problem gives to become an environment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

import gymnasium as gym

from agvgym.core.data.instance import Solution
from agvgym.core.kernels.lookahead import Outlook
from agvgym.core.kernels.tuples import Simulation
from agvgym.environments.rules import Rules
from agvgym.errors import InputError
from agvgym.problems import PROBLEMS


@dataclass(frozen=True)
class Features:
    """The names of the columns. Stored policies find theirs by name, so a column must keep its meaning."""

    candidates: tuple[str, ...]
    context: tuple[str, ...]


def features_of(module: ModuleType) -> Features:
    return Features(module.Candidate._fields, module.Context._fields)


@dataclass(frozen=True)
class Lookahead:
    look: Callable[..., None]  # `look_each`, compiled for the problem
    changing: tuple[str, ...]  # the arrays of a simulation that playing on alters, beside `episode`


@dataclass(frozen=True)
class Tokeniser:
    # The module with `Token`, `Detail`, `RELATIONS`, `most_tokens(batch)` and `workspace(batch, tokens)`.
    layout: Any
    write: Callable[..., None]  # `tokenise_each`, compiled for the problem


@dataclass(frozen=True)
class Dynamics:
    problem: str
    features: Features
    max_rows: Callable[[Any], int]  # (instance)
    pack: Callable[[Any], Simulation]  # (instance)
    step: Callable[..., None]  # `step_each`, compiled for the problem
    # (instance, simulation). It is partial in mid-episode. The instance is None if a `CompiledGenerator` drew it.
    solution: Callable[[Any, Simulation], Solution]
    describe: Callable[[Any, Simulation], list[str]]  # (instance, simulation): each row in words
    actions_for: Callable[[Any, Solution], Iterator[int]]  # (instance, solution)
    view: Any  # the module with `KINDS`, `rows(batch)` and `state(batch)`; and `asked`, where agents take turns
    rules: Rules
    lookahead: Lookahead | None = None
    tokeniser: Tokeniser | None = None
    # In a running plant: (instance, simulation, generator, rng) gives both anew, with the same past and another future.
    redraw: Callable[..., tuple[Any, Simulation]] | None = None
    scratch: tuple[str, ...] = ()  # large arrays that hold nothing between two steps
    constant: tuple[str, ...] = ()  # arrays that play never alters, which copies of one instance can share
    # Where a history fills arrays up: (batch, steps) makes room for so many more, and (instance) packs without one.
    with_room: Callable[[Simulation, int], Simulation] | None = None
    pack_lean: Callable[[Any], Simulation] | None = None

    def __reduce__(self) -> str | tuple[Any, ...]:
        """A copied or pickled environment refers to the one that its class has."""
        return _dynamics_of, (self.problem, self.features)

    def pack_for_cost(self, instance: Any) -> Simulation:
        """For play whose objective is all that is wanted."""
        return (self.pack_lean or self.pack)(instance)

    def columns(self, lookahead: bool) -> tuple[str, ...]:
        """The names of a row's columns."""
        if lookahead and self.lookahead is None:
            raise InputError("this environment has no lookahead")
        return self.features.candidates + (Outlook._fields if lookahead else ())


def _dynamics_of(problem: str, features: Features) -> Dynamics:
    kinds = (resolve_name(str(gym.spec(env_id).entry_point)) for env_id in PROBLEMS[problem].env_ids)
    return next(kind._dynamics for kind in kinds if kind._dynamics.features == features)
