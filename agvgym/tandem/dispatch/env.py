"""The environment for running a tandem design."""

from collections import deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.api import Source, load
from agvgym.core.checking import read_solution
from agvgym.core.compile import NONE, kernel
from agvgym.core.dynamics import Dynamics, features_of
from agvgym.core.env import RowEnv
from agvgym.core.instance import Solution
from agvgym.core.stepping import step_each
from agvgym.core.vector import RowVectorEnv
from agvgym.errors import InputError, validated
from agvgym.tandem.dispatch import features
from agvgym.tandem.dispatch.check import Log
from agvgym.tandem.dispatch.generate import Arrivals, ArrivalSettings
from agvgym.tandem.dispatch.instance import TandemDispatch
from agvgym.tandem.dispatch.kernel import State, act, begin
from agvgym.tandem.dispatch.pack import max_rows, pack, unpack
from agvgym.tandem.instance import Tandem
from agvgym.tandem.solution import Design


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


@kernel
def _play(shift: State, action: int) -> None:
    """Take an action, or with NONE begin."""
    begin(shift) if action == NONE else act(shift, action)


def _actions_for(shift: TandemDispatch, solution: Solution) -> Iterator[int]:
    visits, state = Log.model_validate(solution).visits, pack(shift)
    rounds = [deque(visit.station for visit in visits if visit.loop == loop) for loop in range(len(state.loops))]
    _play(state, NONE)
    while state.episode["rows"]:
        offered = [
            None if station == NONE else station
            for station in state.stops["station"][state.rows[: state.episode["rows"]]]
        ]
        if not (stations := rounds[state.clock["loop"]]) or stations[0] not in offered:
            raise InputError("the solution idles or makes a useless visit, which the environment does not offer")
        yield (action := offered.index(stations.popleft()))
        _play(state, action)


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
)


def _source(instance: Source | None, design: Solution | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `RowEnv`: a tandem instance with a design becomes a generator of shifts."""
    settings = {key: arguments.pop(key) for key in ArrivalSettings.model_fields if key in arguments}
    loaded = None if instance is None else load(instance)
    if loaded is not None and arguments.get("generator"):
        raise InputError("give an instance or a generator, not both")
    if isinstance(loaded, Tandem) and design is not None:
        return arguments | {
            "generator": Arrivals(loaded, read_solution(Design, design), validated(ArrivalSettings, settings))
        }
    if isinstance(loaded, Tandem) or design is not None or settings:
        raise InputError("to run a design, give both a tandem instance and `design`, a solution of it")
    return arguments | {"instance": loaded}


class TandemDispatchEnv(RowEnv):
    """Run a tandem design: whenever a loop's vehicle is free, pick its next stop.

    ## Actions
    A stop of that loop where the vehicle could set a load down or take one on. It drives the shorter way.

    ## Observations
    The features of `agvgym.tandem.dispatch.features`. Nothing in them depends on loads yet to arrive.

    ## Rewards
    Minus the time that all loads spent in the system since the last step, over their number and `reward_scale`.

    ## Episode end
    When the last load is delivered.

    ## Arguments
    - `instance` and `design`: a tandem instance and a solution of it. Each reset draws new arrivals.
    - `loads` (200), `leg_time` (1), and `utilisation` (0.9) or `period`: see `ArrivalSettings`.

    Without them each reset draws a design too. `instance` may also be one saved shift. The rest are `RowEnv`'s.
    """

    _dynamics = _DISPATCH
    _arguments = (*RowEnv._arguments, "design", *ArrivalSettings.model_fields)

    def __init__(self, instance: Source | None = None, design: Solution | None = None, **arguments: Any) -> None:
        super().__init__(**_source(instance, design, arguments))


class TandemDispatchVectorEnv(RowVectorEnv):
    _single = TandemDispatchEnv

    def __init__(
        self, num_envs: int = 1, instance: Source | None = None, design: Solution | None = None, **arguments: Any
    ) -> None:
        super().__init__(num_envs, **_source(instance, design, arguments))
