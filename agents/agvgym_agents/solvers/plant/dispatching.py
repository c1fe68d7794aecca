"""Playing a whole log by a compiled dispatcher."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from agvgym.core.jit import template
from agvgym.plant.problem.bounds import lower_bound
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.decisions import act, begin, has_room
from agvgym.plant.simulation.history import Recorder, with_room
from agvgym.plant.simulation.state import State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

_STEPS_AT_ONCE = 20_000
_LOGGED_AT_ONCE = 2**18


@template
def play_on(plant: State, starting: bool, settings: Any, choose: Callable[..., int]) -> None:
    """Take some steps, by the rows that `choose(plant, settings)` picks."""
    if starting:
        begin(plant)
    for _ in range(_STEPS_AT_ONCE):
        if not (plant.episode.rows and has_room(plant)):
            break
        act(plant, choose(plant, settings))


def play(state: State, budget: Budget, kernel: Callable[..., None], settings: Any) -> Iterator[State]:
    """To the end, in parts. `kernel` is `play_on`, compiled for a dispatcher."""
    kernel(state, True, settings)
    yield state
    clock, episode, orders = state.clock, state.episode, state.site["orders"]
    for _ in budget.whole_pass(lambda: clock["done"] / orders if episode["rows"] else 1):
        kernel(state := with_room(state), False, settings)
        yield state


def finding(plant: Plant, state: State, budget: Budget, kernel: Callable[..., None], settings: Any) -> Finding:
    recorder, room = Recorder(plant), len(state.log) + _LOGGED_AT_ONCE
    for played in play(state._replace(log=np.zeros(room, state.log.dtype)), budget, kernel, settings):
        if played.clock["logged"] > _LOGGED_AT_ONCE:
            recorder.drain(played)
    return Finding(recorder.finish(played), lower_bound(plant))
