"""A user's own agent as a solver, behind its own wrappers."""

import inspect
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import gymnasium as gym
import numpy as np
import torch
from gymnasium import spaces
from pydantic import Field

from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym.problems import find_problem
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding
from agvgym_agents.solving.user_code import imported


def solve(
    instance: Instance,
    budget: Budget,
    *,
    agent: Any = None,
    wrappers: Any = (),
    lookahead: bool = False,
    tokens: bool | Annotated[int, Field(ge=1)] | None = None,
) -> Finding:
    """`agent` is a function from an observation to an action, an SB3 model, or `module:name` of either.

    `wrappers` go round the environment, innermost first. A model gets `tokens` if it was trained with them.
    """
    with _seeded(budget.seed):
        agent = imported(agent, "the agent") if isinstance(agent, str) else agent
        if not callable(agent) and not hasattr(agent, "predict"):
            raise InputError(
                "an agent is a function from observation to action, or a model with `predict`: agent:agent=module:name"
            )
        rows = int(getattr(getattr(agent, "action_space", None), "n", 0))  # a stock network takes only its own size
        config = EnvConfig(
            find_problem(instance.problem).env_id, lookahead, rows, _tokens_of(agent) if tokens is None else tokens
        )
        return _play(Best(config, instance, budget), agent, _listed(wrappers))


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


def _listed(wrappers: Any) -> list[Callable[..., Any]]:
    given = wrappers.split(",") if isinstance(wrappers, str) else wrappers
    given = given if isinstance(given, list | tuple) else [given]
    found = [imported(each, "the wrapper") if isinstance(each, str) else each for each in given]
    for each in found:
        if not callable(each):
            raise InputError(f"a wrapper is a class or a function that takes an environment, not {each!r:.60}")
    return found


class _Referee(gym.Wrapper[Any, Any, Any, Any]):
    """Stands innermost, where no wrapper can hide an action from it."""

    actions = illegal = 0
    seen: Any = None

    def step(self, action: Any) -> Any:
        self.seen, *rest, info = super().step(action)
        self.actions, self.illegal = self.actions + 1, self.illegal + bool(info["illegal_action"])
        return self.seen, *rest, info


def _play(best: Best, agent: Any, wrappers: list[Callable[..., Any]]) -> Finding:
    batch, watched = best.config.start([best.instance])
    env: Any = (referee := _Referee(best.config.env_class._within(batch, 0, False, None)))
    for wrapper in wrappers:
        env = wrapper(env)
    observation, _ = env.reset(seed=best.budget.seed) if batch.episodes[0]["rows"] else (None, None)
    choose, cut_short = _chooser(agent, env), False
    for _ in best.whole_pass(batch, watched):
        observation, _, terminated, truncated, _ = env.step(choose(observation))
        watched["context"][0] = referee.seen["context"] if referee.seen else 0
        if cut_short := bool((terminated or truncated) and batch.episodes[0]["rows"]):
            break
    best.offer(batch)
    notes = ["a wrapper ended the episode early"] if cut_short else []
    notes += (
        [f"{referee.illegal} of its {referee.actions} actions were illegal, and replaced"] if referee.illegal else []
    )
    return Finding(best.finding.solution, note="; ".join(notes) or None, illegal_actions=referee.illegal)


def _chooser(agent: Any, env: gym.Env[Any, Any]) -> Callable[[Any], Any]:
    as_action = int if isinstance(env.action_space, spaces.Discrete) else lambda action: action
    if not hasattr(agent, "predict"):
        return lambda observation: as_action(agent(observation))
    as_seen, is_masked = (
        _view_of(agent, env.observation_space),
        "action_masks" in inspect.signature(agent.predict).parameters,
    )

    def choose(observation: Any) -> Any:
        masks = {"action_masks": env.get_wrapper_attr("action_masks")()} if is_masked else {}
        return as_action(agent.predict(as_seen(observation), deterministic=True, **masks)[0])

    return choose


def _takes_any_rows(model: Any) -> bool:
    return getattr(getattr(model, "policy", model), "_takes_any_rows", False)


def _tokens_of(model: Any) -> bool | int:
    own = getattr(getattr(model, "observation_space", None), "spaces", None)
    if not isinstance(own, dict) or "token_mask" not in own:
        return False
    return _takes_any_rows(model) or int(own["token_mask"].shape[0])


def _view_of(model: Any, space: Any) -> Callable[[Any], Any]:
    """What makes an observation into the one that a model was trained on, which may be flattened or filtered."""
    own = getattr(model, "observation_space", None)
    if not isinstance(own, spaces.Space) or _shapes(own) == _shapes(space):
        return lambda observation: observation
    if isinstance(own, spaces.Dict) and isinstance(space, spaces.Dict):
        if _takes_any_rows(model) and _shapes(space).get("context") == own["context"].shape:
            return lambda observation: observation
        if _shapes(own).items() <= _shapes(space).items():
            return lambda observation: {key: observation[key] for key in own.spaces}
    elif space.is_np_flattenable and own.shape == (spaces.flatdim(space),):
        return lambda observation: spaces.flatten(space, observation)
    raise InputError(
        f"the model takes observations of shape {_shapes(own)}, and this instance gives {_shapes(space)}; "
        "check its problem, max_rows, lookahead and wrappers"
    )


def _shapes(space: spaces.Space[Any]) -> Any:
    return {key: part.shape for key, part in space.items()} if isinstance(space, spaces.Dict) else space.shape
