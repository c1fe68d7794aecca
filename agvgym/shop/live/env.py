"""The environment of a running cell."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.api import Source, load
from agvgym.core.compile import NONE, kernel
from agvgym.core.dynamics import Dynamics, features_of
from agvgym.core.env import RowEnv
from agvgym.core.instance import Solution
from agvgym.core.stepping import step_each
from agvgym.core.vector import RowVectorEnv
from agvgym.errors import InputError, validated
from agvgym.shop.instance import Cell
from agvgym.shop.live import features
from agvgym.shop.live.check import History
from agvgym.shop.live.decisions import act, begin
from agvgym.shop.live.disturbances import Disturbances
from agvgym.shop.live.generate import LiveCellGenerator, Scenarios
from agvgym.shop.live.instance import LiveCell
from agvgym.shop.live.pack import max_rows, pack, unpack
from agvgym.shop.live.snapshot import snapshot
from agvgym.shop.live.state import CHARGE, FETCH, START, WAIT, State

_WORDS = {START: "starts job {job}", FETCH: "fetches job {job} for {place}", CHARGE: "goes to charge", WAIT: "waits"}


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


@kernel
def play(live: State, action: int) -> None:
    """Take an action, or with NONE begin."""
    begin(live) if action == NONE else act(live, action)


def orders_on_offer(scenario: LiveCell, state: State) -> tuple[str | int, list[tuple[Any, ...]]]:
    """Who is asked, by name or number, and each row as (kind, job, step, place) or (kind,)."""
    names, asked, orders = scenario.cell.locations, int(state.clock["asked"]), []
    for kind, job, option in state.rows[: state.episode["rows"]].tolist():
        step, place = state.options[option].item()[:2]
        orders.append(
            (kind, job, step - int(state.routes[job]["first_step"]), names[place])
            if kind in (START, FETCH)
            else (kind,)
        )
    return names[asked] if asked < len(names) else asked - len(names), orders


def _actions_for(scenario: LiveCell, solution: Solution) -> Iterator[int]:
    history, state = History.model_validate(solution), pack(scenario)
    places = {(step.job, step.operation): step.machine for step in history.operations}
    tasks: list[tuple[Any, ...]] = [
        (s.start, 0, s.machine, (START, s.job, s.operation, s.machine)) for s in history.operations
    ]
    tasks += [
        (
            t.departure,
            t.turn,
            t.vehicle,
            (FETCH, t.job, t.operation, places.get((t.job, t.operation), scenario.cell.unload)),
        )
        for t in history.trips
    ]
    tasks += [(charge.departure, charge.turn, charge.vehicle, (CHARGE,)) for charge in history.charges]
    queues: dict[str | int, deque[Any]] = defaultdict(deque)
    for time, _, resource, order in sorted(tasks, key=lambda task: task[:2]):
        queues[resource].append((time, order))
    play(state, NONE)
    while state.episode["rows"]:
        resource, orders = orders_on_offer(scenario, state)
        time, order = queues[resource][0] if queues[resource] else (0, None)
        if order in orders and (time <= state.clock["now"] or (WAIT,) not in orders):
            queues[resource].popleft()
        elif (order := (WAIT,)) not in orders:
            raise InputError("the history holds a decision that the environment does not offer")
        yield (action := orders.index(order))
        play(state, action)


def _describe(scenario: LiveCell, state: State) -> list[str]:
    resource, orders = orders_on_offer(scenario, state)
    who = f"at {state.clock['now']:g}, {'vehicle ' * isinstance(resource, int)}{resource}"
    return [
        f"{who} {_WORDS[order[0]].format_map(dict(zip(['kind', 'job', 'step', 'place'], order)))}" for order in orders
    ]


_LIVE = Dynamics(
    problem="live-cell",
    features=features_of(features),
    max_rows=max_rows,
    pack=pack,
    step=_step,
    solution=unpack,
    describe=_describe,
    actions_for=_actions_for,
)


def _source(instance: Source | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments for `RowEnv`: a cell with disturbances becomes a generator of scenarios."""
    settings = {key: arguments.pop(key) for key in Disturbances.model_fields if key in arguments}
    loaded = None if instance is None else load(instance)
    if loaded is not None and arguments.get("generator"):
        raise InputError("give an instance or a generator, not both")
    if isinstance(loaded, Cell):
        return arguments | {"generator": Scenarios(loaded, validated(Disturbances, settings))}
    if settings.keys() - {"objective"} or (settings and "generator" in arguments):
        raise InputError(f"{', '.join(settings)}: these are for a cell instance, whose scenarios are still to be drawn")
    if loaded is None:
        return {"generator": validated(LiveCellGenerator, settings)} | arguments
    return arguments | {"instance": load(loaded.to_dict() | settings) if settings else loaded}


class LiveCellEnv(RowEnv):
    """Dispatch a running cell, with arrivals, breakdowns and uncertain times.

    ## Actions
    One idle machine or vehicle is asked at a time. A machine starts a job that is there; a vehicle fetches
    a job for one of its next machines, or goes to charge; either may wait for the next event. It takes
    effect now. A vehicle is never offered a trip after which it could not reach the charger.

    ## Observations
    The features of `agvgym.shop.live.features`. They, and the mask, depend on nothing that is yet to happen.

    ## Rewards
    Minus what the objective grew by since the last step, over `reward_scale`.

    ## Episode end
    When the last job is finished.

    ## Arguments
    - `instance`: a cell, for which each reset draws a scenario, or one saved scenario.
    - `objective`: `"flow_time"` (the mean), `"tardiness"` (the total) or `"makespan"`.
    - With a cell, the other fields of `Disturbances`: `jobs`, `utilisation`, `noise` and so on.

    The rest are `RowEnv`'s.
    """

    _dynamics = _LIVE
    _arguments = (*RowEnv._arguments, *Disturbances.model_fields)

    def __init__(self, instance: Source | None = None, **arguments: Any) -> None:
        super().__init__(**_source(instance, arguments))

    def snapshot(self) -> Cell | None:
        """The present state as a planning instance, or None if no job has anything left to decide."""
        self._require_reset()
        return snapshot(self._batch.instance(self._index), self._batch.simulation(self._index))[0]


class LiveCellVectorEnv(RowVectorEnv):
    _single = LiveCellEnv

    def __init__(self, num_envs: int = 1, instance: Source | None = None, **arguments: Any) -> None:
        super().__init__(num_envs, **_source(instance, arguments))
