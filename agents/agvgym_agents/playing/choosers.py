"""Solvers that need only an environment: random play, the lookahead on its own, and a user's agent."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from gymnasium import spaces

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Observation
from agvgym.errors import InputError
from agvgym.problems import find_problem
from agvgym_agents.playing.arena import Arena, Best
from agvgym_agents.playing.beam import beam_search
from agvgym_agents.playing.own_code import imported
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding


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
    agent = imported(agent, "the agent") if isinstance(agent, str) else agent
    if not callable(agent) and not hasattr(agent, "predict"):
        raise InputError(
            "an agent is a function from observation to action, or a model with `predict`: agent:agent=module:name"
        )
    rows = int(getattr(getattr(agent, "action_space", None), "n", 0))  # a stock network takes only its own size
    best = Best(Arena(find_problem(instance.problem).env_id, lookahead, rows), instance, budget)
    as_seen = _view_of(agent, best.arena.start([instance])[0].observation_space())
    masked = hasattr(agent, "predict") and "action_masks" in inspect.signature(agent.predict).parameters

    def choose(observations: Observation) -> np.ndarray:
        observation = {key: array[0].copy() for key, array in observations.items()}
        if not hasattr(agent, "predict"):
            return np.array([int(agent(observation))])
        masks = {"action_masks": observation["action_mask"] > 0} if masked else {}
        return np.array([int(agent.predict(as_seen(observation), deterministic=True, **masks)[0])])

    best.play_once(choose)
    return best.finding


def _view_of(model: Any, space: spaces.Dict) -> Callable[[Observation], Any]:
    """What makes an observation into the one that a model was trained on, which may be flattened or filtered."""
    own, policy = getattr(model, "observation_space", None), getattr(model, "policy", model)
    if not isinstance(own, spaces.Space):
        return lambda observation: observation
    if isinstance(own, spaces.Dict):
        fixed = ["context"] if getattr(policy, "_takes_any_rows", False) else own.spaces
        if own.keys() <= space.keys() and all(own[key].shape == space[key].shape for key in fixed):
            return lambda observation: {key: observation[key] for key in own.spaces}
    elif own.shape == (spaces.flatdim(space),):
        return lambda observation: spaces.flatten(space, observation)

    def shapes(of: spaces.Space[Any]) -> object:
        return {key: part.shape for key, part in of.items()} if isinstance(of, spaces.Dict) else of.shape

    raise InputError(
        f"the model takes observations of shape {shapes(own)}, and this instance gives {shapes(space)}; "
        "check its problem, max_rows and lookahead, or pass a function that applies your wrappers"
    )
