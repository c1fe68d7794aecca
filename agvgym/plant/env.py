"""The plant's environment."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import same
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import step_each
from agvgym.environments.dynamics import Dynamics, features_of
from agvgym.environments.playthrough import Playthrough
from agvgym.environments.running import RunningEnv, RunningVectorEnv
from agvgym.errors import InputError
from agvgym.plant.generator.futures import redraw
from agvgym.plant.observation import features, view
from agvgym.plant.problem.check import measure
from agvgym.plant.problem.instance import Plant
from agvgym.plant.rules import RULES
from agvgym.plant.simulation.decisions import act, begin
from agvgym.plant.simulation.history import unpack, with_room
from agvgym.plant.simulation.pack import max_rows, pack
from agvgym.plant.simulation.state import CHARGE, LEAVE, SERVE, WAIT, State
from agvgym.plant.traffic.state import CONSTANT, SCRATCH


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


def _actions_for(plant: Plant, solution: Solution) -> Iterator[int]:
    """Routes are the planner's, so only a history that was played here can be played again."""
    play, actions = Playthrough(_PLANT, plant), solution.get("actions", ())
    for action in actions:
        if not 0 <= action < play.state.episode["rows"]:
            break
        play.take(action)
    if play.goes_on or not same(play.state.episode["cost"], measure(plant, solution)["objective"]):
        raise InputError("the history was not made of this environment's rows, so it cannot be replayed")
    yield from actions


def _describe(plant: Plant, state: State) -> list[str]:
    return [f"at {state.clock['now']:.1f}, {_words(plant, state, row)}" for row in state.rows[: state.episode["rows"]]]


def _words(plant: Plant, state: State, row: Any) -> str:
    if row["kind"] == WAIT:
        return "wait"
    vehicle, target = f"vehicle {state.free[row['free']]['vehicle']}", row["target"]
    if row["kind"] == SERVE:
        order = plant.orders[number := state.orders[target]["number"]]
        return f"{vehicle} takes order {number} from {order.origin} to {order.destination}"
    if row["kind"] == CHARGE:
        other = "" if row["other"] == NONE else f", which vehicle {state.free[row['other']]['vehicle']} leaves"
        return f"{vehicle} charges at {plant.chargers[target]}{other}"
    leaving = "leaves its charger and " if row["kind"] == LEAVE else ""
    return f"{vehicle} {leaving}parks at {plant.parking[target]}"


_PLANT = Dynamics(
    problem="plant",
    features=features_of(features),
    max_rows=max_rows,
    pack=pack,
    step=_step,
    solution=unpack,
    describe=_describe,
    actions_for=_actions_for,
    view=view,
    rules=RULES,
    redraw=redraw,
    constant=("rule", "between", "by_due", "stop_events", *CONSTANT),
    scratch=SCRATCH,
    with_room=with_room,
    pack_lean=partial(pack, keeps_history=False),
)


class PlantEnv(RunningEnv):
    """Dispatch a fleet on a site's guide paths, with traffic and batteries.

    ## Actions
    A vehicle takes an order; goes to charge, perhaps in another's place; leaves a charger; parks somewhere else; or all
    wait for the next event. Routes are planned around each other, so nothing collides, jams or runs flat. There are at
    most 20 rows, and no order starves.

    ## Observations
    The features of `agvgym.plant.observation.features`. Nothing that is yet to happen shapes them or the mask.

    ## Rewards
    The advantage over the rule. With `reward="cost"`, minus what the objective grew by, over `reward_scale`.

    ## Episode end
    When the last order is dropped.

    ## Arguments
    - `instance`: a plant with its orders. An episode plays them all.
    - `hours`, `pace`, `downtime`: with any of these, each reset draws a part of the log. See `PlantScenarios`.

    The rest are `RowEnv`'s.
    """

    _dynamics = _PLANT


class PlantVectorEnv(RunningVectorEnv):
    _single = PlantEnv
