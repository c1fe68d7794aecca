"""The environment for running a tandem design."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import step_each
from agvgym.environments.dynamics import Dynamics, features_of
from agvgym.environments.playthrough import Playthrough
from agvgym.environments.running import RunningEnv, RunningVectorEnv
from agvgym.errors import InputError
from agvgym.formats.loading import Source
from agvgym.tandem_dispatch.generator.futures import redraw
from agvgym.tandem_dispatch.observation import features, view
from agvgym.tandem_dispatch.problem.check import Log
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.rules import RULES
from agvgym.tandem_dispatch.simulation.kernel import State, act, begin
from agvgym.tandem_dispatch.simulation.pack import max_rows, pack, unpack


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


def _actions_for(shift: TandemDispatch, solution: Solution) -> Iterator[int]:
    visits, play = Log.model_validate(solution).visits, Playthrough(_DISPATCH, shift)
    state = play.state
    rounds = [deque(visit.station for visit in visits if visit.loop == loop) for loop in range(len(state.loops))]
    while play.goes_on:
        offered = [
            None if station == NONE else station
            for station in state.stops["station"][state.rows[: state.episode["rows"]]]
        ]
        if not (stations := rounds[state.clock["loop"]]) or stations[0] not in offered:
            raise InputError("the solution idles or makes a useless visit, which the environment does not offer")
        yield play.take(offered.index(stations.popleft()))


def _describe(shift: TandemDispatch, state: State) -> list[str]:
    lines = []
    for stop in state.stops[state.rows[: state.episode["rows"]]]:
        name = "the transfer point" if stop["station"] == NONE else f"station {stop['station']}"
        lines.append(f"loop {stop['loop']} goes to {name} ({stop['bound']} to set down, {stop['waiting']} waiting)")
    return lines


_DISPATCH = Dynamics(
    problem="tandem-dispatch",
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
)


def _with_design(design: Solution | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """It is a setting like the others, but may also be given by position."""
    return arguments if design is None else arguments | {"design": design}


class TandemDispatchEnv(RunningEnv):
    """Run a tandem design: whenever a loop's vehicle is free, pick its next stop.

    ## Actions
    A stop of that loop where the vehicle could set a load down or take one on. It drives the shorter way.

    ## Observations
    The features of `agvgym.tandem_dispatch.observation.features`. Nothing in them depends on loads yet to arrive.

    ## Rewards
    Minus the time that all loads spent in the system since the last step, over their number and `reward_scale`.

    ## Episode end
    When the last load is delivered.

    ## Arguments
    - `instance` and `design`: a tandem instance and a solution of it. Each reset draws new arrivals.
    - `loads` (200), `leg_time` (1), and `utilisation` (0.9) or `period`: see `TandemDispatchScenarios`.

    Without them each reset draws a design too. `instance` may also be one saved shift. The rest are `RowEnv`'s.
    """

    _dynamics = _DISPATCH

    def __init__(self, instance: Source | None = None, design: Solution | None = None, **arguments: Any) -> None:
        super().__init__(instance, **_with_design(design, arguments))


class TandemDispatchVectorEnv(RunningVectorEnv):
    _single = TandemDispatchEnv

    def __init__(
        self, num_envs: int = 1, instance: Source | None = None, design: Solution | None = None, **arguments: Any
    ) -> None:
        super().__init__(num_envs, instance, **_with_design(design, arguments))
