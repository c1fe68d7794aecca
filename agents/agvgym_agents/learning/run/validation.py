"""Judging a policy during training, on instances that it never trains on."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

import gymnasium as gym
import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym.problems import PROBLEMS
from agvgym_agents.learning.policy.card import on_rule
from agvgym_agents.playing.autopilot import costs_of
from agvgym_agents.playing.episodes import EnvConfig, Player, final_costs, greedy
from agvgym_agents.playing.forward import Network
from agvgym_agents.playing.variants import Agent, by_player, by_rule
from agvgym_agents.solving.registry import rules_of
from agvgym_agents.solving.run import run_solver

_AT_ONCE = 128


def strongest_rule(instances: Sequence[Instance], among: Iterable[str] = ()) -> str:
    """In a running plant one rule must be picked beforehand, which `best-rule` would do with hindsight."""
    problem = instances[0].problem
    if not PROBLEMS[problem].live:
        return "best-rule"
    rules = list(among) or rules_of(problem)
    return min(rules, key=lambda rule: _objectives(instances, rule).sum()) if rules[1:] else rules[0]


def _objectives(instances: Sequence[Instance], solver: str) -> np.ndarray:
    return np.array([run_solver(instance, solver).objective or 0.0 for instance in instances])


class Validation:
    def __init__(self, config: EnvConfig, instances: Sequence[Instance], pooled: bool, baseline: str = "rule") -> None:
        """If `pooled`, gaps are shares of the mean objective, so that a calm scenario counts little."""
        references = _objectives(instances, baseline)
        if not references.any():
            raise InputError(
                f"no validation instance has a solution by `{baseline}`, with an objective above 0, to compare with"
            )
        self.config, self.pooled = config, pooled
        self.instances = [instance for instance, objective in zip(instances, references) if objective or pooled]
        self.references = references[pooled | (references > 0)]

    def gaps(self, dispatcher: Player | str, threads: int = 1, base_rule: dict[str, float] | None = None) -> np.ndarray:
        """Of a network or a rule to the baseline, in percent. Unless pooled it is 100 at most, as for a dead end."""
        if isinstance(dispatcher, str):
            costs = _objectives(self.instances, dispatcher)
        elif not isinstance(dispatcher, Network):
            groups = (self.instances[first : first + _AT_ONCE] for first in range(0, len(self.instances), _AT_ONCE))
            costs = np.concatenate([final_costs(self.config.play(group, greedy(dispatcher))[0]) for group in groups])
        else:
            with ThreadPoolExecutor(threads) as pool:
                seen = [on_rule(instance, base_rule) for instance in self.instances]
                costs = np.array(list(pool.map(self._cost, seen, [dispatcher] * len(seen))))
        if self.pooled:
            return 100 * (costs - self.references) / self.references.mean()
        return 100 * np.minimum(costs / self.references - 1, 1)

    def _cost(self, instance: Instance, network: Network) -> float:
        dynamics = self.config.dynamics
        return costs_of(self.config, dynamics.pack_for_cost(instance), dynamics.max_rows(instance), [network])[0]


class VariantValidation:
    """In a user's variant the cost of an episode is minus its return, since a wrapper may have changed the reward."""

    def __init__(self, env: gym.Env[Any, Any], instances: Sequence[Instance | None], seed: int, baseline: str) -> None:
        """For an instance that is None, the environment draws its own, from `seed` on."""
        base: Any = env.unwrapped
        base._interface = replace(base._interface, reward="cost")
        self.env, self.instances, self.seed = env, instances, seed
        self.references = self._costs(by_rule(baseline))

    def gaps(self, dispatcher: Player, *_: Any) -> np.ndarray:
        return 100 * (self._costs(by_player(dispatcher)) - self.references) / (abs(self.references).mean() or 1)

    def _costs(self, agent: Agent) -> np.ndarray:
        costs = np.zeros(len(self.instances))
        for number, instance in enumerate(self.instances):
            observation, _ = self.env.reset(seed=self.seed + number, options={"instance": instance})
            terminated = truncated = False
            while not (terminated or truncated):
                observation, reward, terminated, truncated, _ = self.env.step(agent(self.env, observation))
                costs[number] -= float(reward)
        return costs
