"""Whole episodes played side by side, by any way of choosing rows."""

from collections.abc import Callable, Sequence

import gymnasium as gym
import numpy as np

from agvgym.core.batch import Batch, Observation
from agvgym.core.dynamics import Dynamics
from agvgym.core.instance import Instance
from agvgym.problems import find_problem
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count
from agvgym_agents.result import Finding

Chooser = Callable[[Observation], np.ndarray]
_MOST_ROWS_AT_ONCE = 50_000  # keeps the observations of a batch to a few megabytes


def dynamics_of(env_id: str) -> Dynamics:
    return gym.envs.registration.load_env_creator(str(gym.spec(env_id).entry_point))._dynamics  # type: ignore[attr-defined]


def start(dynamics: Dynamics, instances: Sequence[Instance]) -> tuple[Batch, Observation]:
    """A batch with a new episode on each instance."""
    distinct = {id(instance): instance for instance in instances}.values()
    batch = Batch(dynamics, len(instances), instances[0], None, max(map(dynamics.max_rows, distinct)))
    rng = np.random.default_rng(0)
    for index, instance in enumerate(instances):
        batch.restart(index, rng, instance)
    return batch, batch.step(batch.everyone)


def play(
    dynamics: Dynamics, instances: Sequence[Instance], choose: Chooser, budget: Budget | None = None
) -> Batch:
    """Play an episode on each instance: to the end, or as far as the budget allows."""
    batch, observation = start(dynamics, instances)
    while batch.episodes["rows"].any() and (budget is None or budget.left):
        batch.step(batch.everyone, choose(observation), into=observation)
    return batch


class Best:
    """The best finished episode seen so far."""

    def __init__(self) -> None:
        self.objective = np.inf
        self.finding = Finding()

    def offer(self, batch: Batch) -> None:
        episodes = batch.episodes
        costs = np.where(episodes["feasible"] & (episodes["rows"] == 0), episodes["cost"], np.inf)
        if costs.min() < self.objective:
            self.objective, self.finding = costs.min(), Finding(batch.solution(int(costs.argmin())))

    def sample(self, instance: Instance, choose: Chooser, samples: int, budget: Budget | None) -> None:
        """Play more episodes, in batches that fit in memory."""
        dynamics = dynamics_of(find_problem(instance.problem).env_id)
        width = max(_MOST_ROWS_AT_ONCE // dynamics.max_rows(instance), 1)
        while samples > 0 and (budget is None or budget.left):
            self.offer(play(dynamics, [instance] * min(samples, width), choose, budget))
            samples -= width


def solve_at_random(instance: Instance, budget: Budget, *, samples: Count = 1) -> Finding:
    rng = np.random.default_rng(budget.seed)

    def choose(observation: Observation) -> np.ndarray:
        return rng.integers(np.maximum(observation["action_mask"].sum(axis=1), 1))

    best = Best()
    best.sample(instance, choose, 1, None)
    best.sample(instance, choose, samples - 1, budget)
    return best.finding
