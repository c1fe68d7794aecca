"""Fitting a rule's own options, on the data and budget that a network would get. It is the baseline to beat."""

from copy import deepcopy
from pkgutil import resolve_name
from typing import Any

import numpy as np

from agvgym.core.kernels.tuples import Simulation
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.registry import find_solver
from agvgym_agents.toolbox.fitting import Fit


class RuleFitting:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng = context, np.random.default_rng(context.seed)
        self.name = parse_spec(str(context.progress.rule))[0]
        self.options = options_of(context.config, str(context.progress.rule))
        start = np.array(list(self.options.values()))
        self.fit = Fit(start, np.maximum(0.4 * abs(start), 0.05))

    def improve(self) -> int:
        context, candidates = self.context, self.fit.candidates(self.rng)
        scenarios = self.rng.integers(2**62, size=context.recipe.scenarios).tolist()
        costs = context.run_episodes(
            [(_try, seed, (self.name, each)) for seed in scenarios for each in candidates.tolist()]
        )
        self.fit.learn(candidates, costs.reshape(len(scenarios), -1).mean(axis=0), context.fading())
        options = ",".join(f"{key}={value:.4g}" for key, value in zip(self.options, self.fit.mean))
        context.progress.rule = f"{self.name}:{options}"
        context.logger.record("rule/cost", costs.mean())
        return costs.size


def options_of(config: EnvConfig, rule: str) -> dict[str, float]:
    """All of them, from a solver's name."""
    name, given = config.dynamics.rules.named(rule)
    return {**config.dynamics.rules.options[name], **dict(given)}


def _module(config: EnvConfig, rule: str) -> Any:
    return resolve_name(f"agvgym_agents.{find_solver(config.dynamics.problem, rule).target.partition(':')[0]}")


def _try(config: EnvConfig, packed: Simulation, rows: int, trial: tuple[str, list[float]]) -> list[float]:
    rules = _module(config, trial[0])
    return [rules.objective(deepcopy(packed), rules.Weights(*trial[1]), trial[0])]
