"""The environment of a running cell."""

from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.stepping import step_each
from agvgym.environments.dynamics import Dynamics, features_of
from agvgym.environments.playthrough import Playthrough
from agvgym.environments.running import RunningEnv, RunningVectorEnv
from agvgym.errors import InputError
from agvgym.live_cell.generator.futures import redraw
from agvgym.live_cell.observation import features, view
from agvgym.live_cell.problem.check import History
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.rules import RULES
from agvgym.live_cell.simulation.decisions import act, begin
from agvgym.live_cell.simulation.pack import max_rows, pack, unpack
from agvgym.live_cell.simulation.snapshot import snapshot
from agvgym.live_cell.simulation.state import CHARGE, FETCH, START, WAIT, State
from agvgym.shop.problem.instance import Cell
from agvgym.shop.simulation.replay import level_of

_WORDS = {START: "starts job {0}", FETCH: "fetches job {0} for {2}", CHARGE: "goes to charge to {0:.0%}", WAIT: "waits"}


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


def orders_on_offer(scenario: LiveCell, state: State) -> tuple[str | int, list[tuple[Any, ...]]]:
    """Who is asked, by name or number, and each row as (kind, job, step, place), (kind, level) or (kind,)."""
    names, asked, orders = scenario.cell.locations, int(state.clock["asked"]), []
    for kind, job, option, level in state.rows[: state.episode["rows"]].tolist():
        step, place = state.options[option].item()[:2]
        work = job, step - int(state.routes[job]["first_step"]), names[place]
        orders.append((kind, *{START: work, FETCH: work, CHARGE: (level,), WAIT: ()}[kind]))
    return names[asked] if asked < len(names) else asked - len(names), orders


def _actions_for(scenario: LiveCell, solution: Solution) -> Iterator[int]:
    history, play = History.model_validate(solution), Playthrough(DYNAMICS, scenario)
    places = {(step.job, step.operation): step.machine for step in history.operations}
    tasks: list[tuple[Any, ...]] = [
        (s.start if s.chosen is None else s.chosen, 0, s.machine, (START, s.job, s.operation, s.machine))
        for s in history.operations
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
    tasks += [
        (charge.departure, charge.turn, charge.vehicle, (CHARGE, level_of(play.state, charge)))
        for charge in history.charges
    ]
    queues: dict[str | int, deque[Any]] = defaultdict(deque)
    for time, _, resource, order in sorted(tasks, key=lambda task: task[:2]):
        queues[resource].append((time, order))
    while play.goes_on:
        resource, orders = orders_on_offer(scenario, play.state)
        time, order = queues[resource][0] if queues[resource] else (0, None)
        if order in orders and (time <= play.state.clock["now"] or (WAIT,) not in orders):
            queues[resource].popleft()
        elif (order := (WAIT,)) not in orders:
            raise InputError("the history holds a decision that the environment does not offer")
        yield play.take(orders.index(order))


def _describe(scenario: LiveCell, state: State) -> list[str]:
    resource, orders = orders_on_offer(scenario, state)
    who = f"vehicle {resource}" if isinstance(resource, int) else resource
    when = f"at {state.clock['now']:g}"
    return [f"{when}, {who} {_WORDS[kind].format(*details)}" for kind, *details in orders]


DYNAMICS = Dynamics(
    problem="live-cell",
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


class LiveCellEnv(RunningEnv):
    """Dispatch a running cell, with arrivals, breakdowns and uncertain times.

    ## Actions
    One idle machine or vehicle is asked at a time. A machine starts a job that is there; a vehicle fetches
    a job for one of its next machines, or goes to charge to a level; either may wait for the next event. It takes
    effect now. A vehicle is never offered a trip after which it could not reach the charger.

    ## Observations
    The features of `agvgym.live_cell.observation.features`. Nothing that is yet to happen shapes them or the mask.

    ## Rewards
    The advantage over the rule. With `reward="cost"`, minus what the objective grew by, over `reward_scale`.

    ## Episode end
    When the last job is finished.

    ## Arguments
    - `instance`: a cell, for which each reset draws a scenario, or one saved scenario.
    - `objective`: `"flow_time"` (the mean) or `"tardiness"` (the total), both by the jobs' weights; `"makespan"`;
      or the cell's own `"costs"`, which is the default if it prices more than the makespan and tardiness.
    - The other fields of `LiveCellScenarios`: `jobs`, `utilisation`, `noise` and so on.

    The rest are `RowEnv`'s.
    """

    _dynamics = DYNAMICS

    def snapshot(self) -> Cell | None:
        """The present state as a planning instance, or None if no job has anything left to decide."""
        self._require_reset()
        return snapshot(self._batch.instance(self._index), self._batch.simulation(self._index))[0]


class LiveCellVectorEnv(RunningVectorEnv):
    _single = LiveCellEnv
