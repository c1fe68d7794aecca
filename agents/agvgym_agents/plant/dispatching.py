"""Playing a whole log by a compiled dispatcher."""

from collections.abc import Callable
from typing import Any

from agvgym.core.jit import template
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.metrics import lower_bound
from agvgym.plant.simulation.decisions import act, begin, has_room
from agvgym.plant.simulation.pack import unpack, with_room
from agvgym.plant.simulation.state import State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding

_STEPS_AT_ONCE = 20_000


@template
def play_on(plant: State, starting: bool, settings: Any, choose: Callable[..., int]) -> None:
    """Take some steps, by the rows that `choose(plant, settings)` picks."""
    if starting:
        begin(plant)
    for _ in range(_STEPS_AT_ONCE):
        if not (plant.episode.rows and has_room(plant)):
            break
        act(plant, choose(plant, settings))


def play(state: State, budget: Budget, kernel: Callable[..., None], settings: Any) -> State:
    """To the end. `kernel` is `play_on`, compiled for a dispatcher."""
    kernel(state, True, settings)
    clock, episode, orders = state.clock, state.episode, state.site["orders"]
    for _ in budget.whole_pass(lambda: clock["done"] / orders if episode["rows"] else 1):
        state = with_room(state)
        kernel(state, False, settings)
    return state


def finding(plant: Plant, state: State) -> Finding:
    return Finding(unpack(plant, state), lower_bound(plant))
