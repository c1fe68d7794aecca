"""The environment for designing tandem loops."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.lookahead import look_each
from agvgym.core.kernels.stepping import step_each
from agvgym.core.kernels.tokens import Tokens, tokenise_each
from agvgym.environments.dynamics import Dynamics, Lookahead, Tokeniser, features_of
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.tandem import rules
from agvgym.tandem.lookahead.priorities import RULES, effort, finish, priority
from agvgym.tandem.observation import features, tokens, view
from agvgym.tandem.observation.tokens import write
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design
from agvgym.tandem.simulation.decisions import act, begin
from agvgym.tandem.simulation.kernel import State
from agvgym.tandem.simulation.pack import max_rows, pack, unpack


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, features.observe)


@kernel
def _look(batch: State, spares: State, which: np.ndarray, candidates: np.ndarray, scores: np.ndarray) -> None:
    look_each(batch, spares, which, candidates, scores, RULES, act, priority, finish, effort)


@kernel
def _play(tandem: State, action: int) -> None:
    act(tandem, action)


def _actions_for(tandem: Tandem, solution: Solution) -> Iterator[int]:
    state = pack(tandem)
    order, kinds = state.stations["number"].tolist(), state.types["number"].tolist()
    # The environment numbers loops by their vehicle, and then by their first station.
    loops = Design.model_validate(solution).loops
    loops.sort(key=lambda loop: (kinds.index(loop.vehicle_type), min(map(order.index, loop.stations))))
    homes = {station: index for index, loop in enumerate(loops) for station in loop.stations}
    for choice in [kinds.index(loop.vehicle_type) for loop in loops] + [homes[station] for station in order]:
        action = state.rows[: state.episode["rows"]].tolist().index(choice)
        _play(state, action)
        yield action


@kernel
def _tokenise(batch: State, which: np.ndarray, outputs: Tokens, workspace: Any) -> None:
    tokenise_each(batch, which, outputs, workspace, write)


def _describe(tandem: Tandem, state: State) -> list[str]:
    rows, plant = state.rows[: state.episode["rows"]], state.plant
    if plant["equipped"] < tandem.loops:
        return [f"loop {plant['equipped']} gets a vehicle of type {state.types[kind]['number']}" for kind in rows]
    station = state.stations[plant["placed"]]["number"]
    return [
        f"station {station} joins loop {loop} (flow {state.links[loop, plant['placed']]:g} with it)" for loop in rows
    ]


_TANDEM = Dynamics(
    problem="tandem",
    features=features_of(features),
    max_rows=max_rows,
    pack=pack,
    step=_step,
    solution=unpack,
    describe=_describe,
    actions_for=_actions_for,
    view=view,
    rules=rules.RULES,
    tokeniser=Tokeniser(tokens, _tokenise),
    lookahead=Lookahead(_look, rules.CHANGING),
    constant=("flow", "handling", "pairs", "ranked_burdens", "types"),
)


class TandemEnv(RowEnv):
    """Group stations into loops, and choose each loop's vehicle (Rahimikelarijani et al. 2020).

    ## Actions
    First a vehicle type for each loop, the strongest first. Then the stations come one a step, and a row is
    a loop that has room for it.

    ## Observations
    The features of `agvgym.tandem.observation.features`: flows with each loop, and how near it is to its limits.

    ## Rewards
    The fall of −(a lower bound on the objective) / `reward_scale`, which is that bound at the start.

    ## Episode end
    When every station is placed, or as soon as the limits can no longer be met. The episode is then
    infeasible, and its return is below that of any feasible one.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _TANDEM


class TandemVectorEnv(RowVectorEnv):
    _single = TandemEnv
