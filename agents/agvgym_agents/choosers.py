"""Solvers that need only an environment: random play, the lookahead on its own, and a user's agent."""

import inspect
import sys
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import numpy as np

from agvgym.core.batch import Observation
from agvgym.core.instance import Instance
from agvgym.errors import InputError
from agvgym.problems import find_problem
from agvgym_agents.beam import beam_search
from agvgym_agents.budget import Budget
from agvgym_agents.options import Count
from agvgym_agents.playing import Arena, Best
from agvgym_agents.result import Finding


def at_random(instance: Instance, budget: Budget, *, samples: Count = 1) -> Finding:
    rng, best = np.random.default_rng(budget.seed), Best(Arena.of(instance), instance, budget)

    def choose(observation: Observation) -> np.ndarray:
        return rng.integers(np.maximum(observation["action_mask"].sum(axis=1), 1))

    best.play_once(choose)
    best.play_more(choose, samples - 1)
    return best.finding


def by_rollout(instance: Instance, budget: Budget, *, beam: Count = 1) -> Finding:
    """Take the row with the best playout: what the lookahead is worth without a network."""
    best = Best(Arena.of(instance, lookahead=True), instance, budget)
    features = best.arena.dynamics.columns(lookahead=True)

    def choose(observation: Observation) -> np.ndarray:
        played, gap, mean_gap = (
            observation["candidates"][..., features.index(name)] for name in ("played_out", "best_gap", "mean_gap")
        )
        if not played.any():
            raise InputError("the instance is too large for the lookahead; use rule, policy or search")
        return np.where(played > 0, gap + 1e-4 * mean_gap, np.inf).argmin(axis=1)

    steps = len(best.play_once(choose))
    if beam > 1:
        beam_search(best, beam, steps)
    return best.finding


def by_agent(instance: Instance, budget: Budget, *, agent: Any = None, lookahead: bool = False) -> Finding:
    """`agent` is a function from an observation to an action, an SB3 model, or `module:name` of either."""
    agent = _imported(agent) if isinstance(agent, str) else agent
    if not callable(agent) and not hasattr(agent, "predict"):
        raise InputError(
            "an agent is a function from observation to action, or a model with `predict`: agent:agent=module:name"
        )
    rows = int(getattr(getattr(agent, "action_space", None), "n", 0))  # a stock network takes only its own size
    best = Best(Arena(find_problem(instance.problem).env_id, lookahead, rows), instance, budget)
    masked = hasattr(agent, "predict") and "action_masks" in inspect.signature(agent.predict).parameters

    def choose(observations: Observation) -> np.ndarray:
        observation = {key: array[0].copy() for key, array in observations.items()}
        if not hasattr(agent, "predict"):
            return np.array([int(agent(observation))])
        masks = {"action_masks": observation["action_mask"] > 0} if masked else {}
        return np.array([int(agent.predict(observation, deterministic=True, **masks)[0])])

    best.play_once(choose)
    return best.finding


def _imported(name: str) -> Any:
    sys.path.append(str(Path.cwd()))
    try:
        return resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(f"cannot import the agent {name!r}: {error}") from None
    finally:
        sys.path.pop()
