"""One episode through a user's wrappers, as a solver's result."""

from typing import Any

import gymnasium as gym

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Batch
from agvgym.environments.interface import Interface, ViewName
from agvgym_agents.playing import variants
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding


def by_rule(rule: str, instance: Instance, budget: Budget, *, wrappers: Any) -> Finding:
    """`rule` has its options, as in a solver's name."""
    return play_wrapped(Best(EnvConfig.of(instance), instance, budget), variants.by_rule(), wrappers, rule=rule)


def at_random(instance: Instance, budget: Budget, *, wrappers: Any) -> Finding:
    return play_wrapped(Best(EnvConfig.of(instance), instance, budget), variants.at_random(budget.seed), wrappers)


def play_wrapped(
    best: Best, agent: variants.Agent, wrappers: Any, view: ViewName = "rows", rule: str = "rule"
) -> Finding:
    config, dynamics = best.config, best.config.dynamics
    interface = Interface.of(dynamics, view, "cost", rule)
    rows = max(config.max_rows, dynamics.max_rows(best.instance))
    batch = Batch(dynamics, 1, best.instance, None, rows, config.lookahead, tokens=config.tokens, rule=interface.rule)
    batch.restart(batch.everyone)
    progress = batch.step(batch.everyone)
    if not batch.episodes[0]["rows"]:
        return Finding()
    env = variants.wrapped(counter := _Counter(config.env_class._within(batch, interface, 0, False, None)), wrappers)
    (observation, _), notes = env.reset(seed=best.budget.seed), []
    for _ in best.whole_pass(batch, progress):
        observation, _, terminated, truncated, _ = env.step(agent(env, observation))
        if isinstance(counter.seen, dict):
            progress["context"][0] = counter.seen["context"]
        if (terminated or truncated) and batch.episodes[0]["rows"]:
            notes.append("a wrapper ended the episode early")
            break
    best.offer(batch)
    if counter.illegal:
        notes.append(
            f"{counter.illegal} of its {counter.actions} actions were illegal, and the rule's took their place"
        )
    return Finding(best.finding.solution, note="; ".join(notes) or None, illegal_actions=counter.illegal)


class _Counter(gym.Wrapper[Any, Any, Any, Any]):
    """Stands innermost, where no wrapper can hide an illegal action from it."""

    actions = illegal = 0
    seen: Any = None

    def step(self, action: Any) -> Any:
        self.seen, *rest, info = super().step(action)
        self.actions, self.illegal = self.actions + 1, self.illegal + bool(info["illegal_action"])
        return self.seen, *rest, info
