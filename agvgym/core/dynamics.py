"""What a problem gives to become an environment."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from agvgym.core.instance import Solution

Simulation = Any  # a named tuple of arrays; see `agvgym.core.stepping`


@dataclass(frozen=True)
class Dynamics:
    problem: str
    observation_version: int  # rises whenever a feature changes, so that stale policies are refused
    candidate_features: tuple[str, ...]
    context_features: tuple[str, ...]
    max_rows: Callable[[Any], int]  # (instance)
    pack: Callable[[Any], Simulation]  # (instance)
    step: Callable[..., None]  # `step_each`, compiled for the problem
    solution: Callable[[Any, Simulation], Solution]  # (instance, simulation); partial in mid-episode
    describe: Callable[[Any, Simulation], list[str]]  # (instance, simulation): each row in words
    actions_for: Callable[[Any, Solution], Iterator[int]]  # (instance, solution)
