"""Solvers that need only an environment: random play, and the lookahead on its own."""

from functools import partial

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Observation
from agvgym.errors import InputError
from agvgym_agents.playing.beam import beam_search
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding


def at_random(instance: Instance, budget: Budget, *, samples: Count = 1) -> Finding:
    rng, best = np.random.default_rng(budget.seed), Best(EnvConfig.of(instance), instance, budget)

    def choose(observation: Observation) -> np.ndarray:
        return rng.integers(np.maximum(observation["action_mask"].sum(axis=1), 1))

    best.play_once(choose)
    best.play_more(choose, samples - 1)
    return best.finding


def by_rollout(instance: Instance, budget: Budget, *, beam: Count = 1) -> Finding:
    """Take the row with the best playout: what the lookahead is worth without a network."""
    best = Best(EnvConfig.of(instance, lookahead=True), instance, budget)
    steps = len(best.play_once(partial(best_playout, best.config)))
    if beam > 1:
        beam_search(best, beam, steps)
    return best.finding


class TooLargeError(InputError):
    pass


def best_playout(config: EnvConfig, observation: Observation) -> np.ndarray:
    columns = config.dynamics.columns(lookahead=True)
    played, gap, mean_gap = (
        observation["candidates"][..., columns.index(name)] for name in ("played_out", "best_gap", "mean_gap")
    )
    if not played.any():
        raise TooLargeError("the instance is too large for the lookahead; use rule, policy or search")
    return np.where(played > 0, gap + 1e-4 * mean_gap, np.inf).argmin(axis=1)
