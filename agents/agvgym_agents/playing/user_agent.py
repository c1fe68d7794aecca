"""A user's own agent as a solver, behind its own wrappers."""

import inspect
import random
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium import spaces
from pydantic import Field

from agvgym.core.data.instance import Instance
from agvgym.environments.interface import ViewName
from agvgym.errors import InputError
from agvgym.problems import find_problem
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.playing.variants import mask_of
from agvgym_agents.playing.wrapped import play_wrapped
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding
from agvgym_agents.solving.user_code import imported


def solve(
    instance: Instance,
    budget: Budget,
    *,
    agent: Any = None,
    wrappers: Any = (),
    view: ViewName | None = None,
    rule: str | Path | None = None,
    lookahead: bool | None = None,
    tokens: bool | Annotated[int, Field(ge=1)] | None = None,
) -> Finding:
    """`agent` is a function from an observation to an action, an SB3 model, or `module:name` of either.

    `wrappers` go round the environment, innermost first. The other options are the environment's. A model gets the
    `tokens` that it was trained with, and in a flat view also its `view`, `rule` and `lookahead`.
    """
    with _seeded(budget.seed):
        with budget.paused():
            agent = imported(agent, "the agent") if isinstance(agent, str) else agent
        if not callable(agent) and not hasattr(agent, "predict"):
            raise InputError(
                "an agent is a function from observation to action, or a model with `predict`: agent:agent=module:name"
            )
        actions = getattr(agent, "action_space", None)
        given = {"view": view, "rule": rule, "lookahead": lookahead}
        chosen = getattr(actions, "agvgym_arguments", {}) | {key: given[key] for key in given if given[key] is not None}
        config = EnvConfig(
            find_problem(instance.problem).env_id,
            bool(chosen.pop("lookahead", False)),
            int(getattr(actions, "n", 0)),  # a stock network takes only its own number of rows
            _tokens_of(agent) if tokens is None else tokens,
        )
        return play_wrapped(Best(config, instance, budget), _Caller(agent), wrappers, **chosen)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """The caller's own random numbers go on afterwards where they were."""
    before = random.getstate(), np.random.get_state()
    with torch.random.fork_rng(devices=[]):
        random.seed(seed)
        np.random.seed(seed)
        torch.manual_seed(seed)
        try:
            yield
        finally:
            random.setstate(before[0])
            np.random.set_state(before[1])


class _Caller:
    """Calls a user's function or model as SB3's own loop would, and keeps a recurrent model's memory."""

    def __init__(self, agent: Any) -> None:
        self.agent, self.memory = agent, None
        self.parameters = inspect.signature(agent.predict).parameters if hasattr(agent, "predict") else None
        self.as_seen: Callable[[Any], Any] | None = None

    def __call__(self, env: gym.Env[Any, Any], observation: Any) -> Any:
        action = (
            self.agent(observation) if self.parameters is None else self._predict(env, observation, self.parameters)
        )
        return int(action) if isinstance(env.action_space, spaces.Discrete) else action

    def _predict(self, env: gym.Env[Any, Any], observation: Any, parameters: Container[str]) -> Any:
        arguments: dict[str, Any] = {"action_masks": mask_of(env)} if "action_masks" in parameters else {}
        if "episode_start" in parameters:
            arguments |= {"state": self.memory, "episode_start": np.array([self.as_seen is None])}
        self.as_seen = self.as_seen or _view_of(self.agent, env.observation_space)
        action, self.memory = self.agent.predict(self.as_seen(observation), deterministic=True, **arguments)
        return action


def _takes_any_rows(model: Any) -> bool:
    return getattr(getattr(model, "policy", model), "_takes_any_rows", False)


def _tokens_of(model: Any) -> bool | int:
    trained_on = getattr(getattr(model, "observation_space", None), "spaces", None)
    if not isinstance(trained_on, dict) or "token_mask" not in trained_on:
        return False
    return _takes_any_rows(model) or int(trained_on["token_mask"].shape[0])


def _view_of(model: Any, space: Any) -> Callable[[Any], Any]:
    """What makes an observation into the one that a model was trained on, which may be flattened or filtered."""
    trained_on = getattr(model, "observation_space", None)
    if not isinstance(trained_on, spaces.Space) or _shapes(trained_on) == _shapes(space):
        return lambda observation: observation
    if isinstance(trained_on, spaces.Dict) and isinstance(space, spaces.Dict):
        if _takes_any_rows(model) and _shapes(space).get("context") == trained_on["context"].shape:
            return lambda observation: observation
        known = _shapes(trained_on)
        if all(_holds(key, _shapes(space).get(key), shape) for key, shape in known.items()):
            return lambda seen: {key: seen[key][tuple(map(slice, shape))] for key, shape in known.items()}
    elif space.is_np_flattenable and trained_on.shape == (spaces.flatdim(space),):
        return lambda observation: spaces.flatten(space, observation)
    raise InputError(
        f"the model takes observations of shape {_shapes(trained_on)}, and this instance gives {_shapes(space)}; "
        "check its problem, view, max_rows, lookahead and wrappers"
    )


def _holds(key: str, given: Any, known: Any) -> bool:
    """New features come last, and a model that SB3 saved has no card that names its columns."""
    return given == known or (key == "candidates" and given and given[0] == known[0] and given[1:] > known[1:])


def _shapes(space: spaces.Space[Any]) -> Any:
    return {key: part.shape for key, part in space.items()} if isinstance(space, spaces.Dict) else space.shape
