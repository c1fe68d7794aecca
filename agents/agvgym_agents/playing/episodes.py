"""Whole episodes played side by side, by any way of choosing rows."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pkgutil import resolve_name
from typing import Any, Protocol

import gymnasium as gym
import numpy as np
from gymnasium import spaces

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Batch, Observation
from agvgym.environments.dynamics import Dynamics
from agvgym.environments.observation import observation_space
from agvgym.environments.single import RowEnv
from agvgym.errors import InputError
from agvgym.problems import find_problem
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

Chooser = Callable[[Observation], np.ndarray]
_MOST_ROWS_AT_ONCE = 50_000  # keeps the observations of a batch to a few megabytes
_MOST_AT_ONCE_AHEAD = 16  # the lookahead gains nothing from a batch, and one that is cut short is lost


class Player(Protocol):
    def logits(self, observation: Observation, which: np.ndarray | None = None) -> np.ndarray:
        """Of a batch, or of some of its observations: observations × rows."""


def offered(observation: Mapping[str, Any]) -> Any:
    """The rows that a network picks from: the shortlist's legal ones, or all legal ones if a mask leaves none of it."""
    legal = observation["action_mask"] > 0
    if "shortlist" not in observation:
        return legal
    both = legal & (observation["shortlist"] > 0)
    return both | (legal & ~both.any(1)[:, None])


def greedy(player: Player) -> Chooser:
    return lambda observation: player.logits(observation).argmax(axis=1)


@dataclass(frozen=True)
class EnvConfig:
    """An environment with its options."""

    env_id: str
    lookahead: bool = False
    max_rows: int = 0  # at least
    tokens: bool | int = False

    @staticmethod
    def of(instance: Instance, lookahead: bool = False) -> "EnvConfig":
        return EnvConfig(find_problem(instance.problem).env_id, lookahead)

    @cached_property
    def dynamics(self) -> Dynamics:
        return self.env_class._dynamics

    @property
    def env_class(self) -> type[RowEnv]:
        return resolve_name(str(gym.spec(self.env_id).entry_point))

    @property
    def columns(self) -> dict[str, list[str]]:
        """The names of the features, by the key of the observation."""
        dynamics = self.dynamics
        names = {"candidates": dynamics.columns(self.lookahead), "context": dynamics.features.context}
        if self.tokens and dynamics.tokeniser:
            layout = dynamics.tokeniser.layout
            names |= {"tokens": layout.Token._fields, "details": layout.Detail._fields}
        return {key: list(columns) for key, columns in names.items()}

    @property
    def space(self) -> spaces.Dict:
        """That of an observation with one row and one token."""
        return observation_space(self.dynamics, self.dynamics.columns(self.lookahead), 1, int(bool(self.tokens)))

    def start(self, instances: Sequence[Instance]) -> tuple[Batch, Observation]:
        """A batch with a new episode on each instance."""
        distinct = {id(instance): instance for instance in instances}.values()
        rows = max(self.max_rows, *map(self.dynamics.max_rows, distinct))
        batch = Batch(self.dynamics, len(instances), instances[0], None, rows, self.lookahead, tokens=self.tokens)
        for index, instance in enumerate(instances):
            batch.restart_on(index, instance)
        return batch, batch.step(batch.everyone)

    def play(self, instances: Sequence[Instance], choose: Chooser) -> tuple[Batch, np.ndarray]:
        return _play_on(*self.start(instances), choose, None)


def _play_on(
    batch: Batch, observation: Observation, choose: Chooser, budget: Budget | None
) -> tuple[Batch, np.ndarray]:
    """Play to the end, or as far as the budget allows. Also returns the actions: episodes × steps, then -1."""
    actions = [np.zeros((len(batch.everyone), 0), np.int64)]
    while (playing := batch.episodes["rows"] > 0).any() and (budget is None or budget.left):
        chosen = np.asarray(choose(observation), np.int64)
        actions.append(np.where(playing, chosen, -1)[:, None])
        batch.step(np.flatnonzero(playing), chosen, into=observation)
    return batch, np.hstack(actions)


def _share_played(batch: Batch, observation: Observation) -> float:
    """Of a batch of one. It is 0 throughout where the observation does not tell."""
    if not batch.episodes[0]["rows"]:
        return 1.0
    names = batch.dynamics.features.context
    squashed = float(observation["context"][0, names.index("progress")]) if "progress" in names else 0.0
    return min(squashed / (1 - squashed), 0.99)


def final_costs(batch: Batch) -> np.ndarray:
    """Infinite for an episode that is infeasible or unfinished."""
    episodes = batch.episodes
    return np.where(episodes["feasible"] & (episodes["rows"] == 0), episodes["cost"], np.inf)


class Best:
    """The best finished episode on an instance so far."""

    def __init__(self, config: EnvConfig, instance: Instance, budget: Budget) -> None:
        self.config, self.instance, self.budget = config, instance, budget
        self.objective, self.finding = np.inf, Finding()

    def offer(self, batch: Batch) -> None:
        costs = final_costs(batch)
        if costs.min() < self.objective:
            self.objective, self.finding = costs.min(), Finding(batch.solution(int(costs.argmin())))

    def whole_pass(self, batch: Batch, observation: Observation) -> Iterator[None]:
        return self.budget.whole_pass(lambda: _share_played(batch, observation))

    def play_once(self, choose: Chooser) -> np.ndarray:
        """One episode, which runs to its end whatever the time. Returns its actions."""
        batch, observation = self.config.start([self.instance])
        actions = []
        for _ in self.whole_pass(batch, observation):
            chosen = np.asarray(choose(observation), np.int64)
            actions.append(chosen[0])
            batch.step(batch.everyone, chosen, into=observation)
        self.offer(batch)
        return np.array(actions, np.int64)

    def play_more(self, choose: Chooser, episodes: int) -> None:
        if episodes:
            refuse_second_try(self.instance)
        while episodes > 0 and self.budget.left:
            self.play_from([], choose, min(episodes, self.width))
            episodes -= self.width

    def play_from(self, start: Iterable[int], choose: Chooser, episodes: int) -> tuple[np.ndarray, np.ndarray]:
        """Episodes that share their first actions, as far as the budget allows. Returns their costs and the rest."""
        batch, _ = self.config.start([self.instance])
        for action in start:
            batch.step(batch.everyone, np.array([action]))
        batch.branch(np.zeros(episodes, int))
        _, actions = _play_on(batch, batch.step(batch.everyone), choose, self.budget)
        self.offer(batch)
        return final_costs(batch), actions

    @property
    def width(self) -> int:
        """How many episodes to play at once."""
        fitting = max(_MOST_ROWS_AT_ONCE // self.config.dynamics.max_rows(self.instance), 1)
        return min(fitting, _MOST_AT_ONCE_AHEAD) if self.config.lookahead else fitting


def refuse_second_try(instance: Instance) -> None:
    if find_problem(instance.problem).live:
        raise InputError(
            f"{instance.problem} is played once: to keep the best of several tries would be to know the future"
        )
