"""The shop's environments."""

from dataclasses import replace
from typing import Any

import numpy as np

from agvgym.core.jit import kernel, take
from agvgym.core.kernels.lookahead import look_each
from agvgym.core.kernels.stepping import step_each
from agvgym.core.kernels.tokens import Tokens, tokenise_each
from agvgym.environments.dynamics import Dynamics, Lookahead, Tokeniser, features_of
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.shop import rules
from agvgym.shop.lookahead.priorities import effort, finish, priority
from agvgym.shop.lookahead.tuning import tune
from agvgym.shop.observation import features, view
from agvgym.shop.observation.features import observe
from agvgym.shop.observation.tokens import layout
from agvgym.shop.observation.tokens.writing import write
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.decisions import act, begin
from agvgym.shop.simulation.pack import drawn_name, max_rows, pack, place_names
from agvgym.shop.simulation.replay import actions_for
from agvgym.shop.simulation.rows import CARRY, CHARGE, HOLD, MOVE, PROCESS
from agvgym.shop.simulation.state import RULES, State
from agvgym.shop.simulation.unpack import unpack

_WORDS = {
    MOVE: "move job {job} to {place} (pickup {pickup:g}, done {end:g})",
    PROCESS: "start job {job} on {place} (start {start:g}, done {end:g})",
    CARRY: "vehicle {vehicle} carries job {job} to {place} (pickup {pickup:g})",
    CHARGE: "vehicle {vehicle} charges to {charge_level:.0%} (for {charge_time:g}, after waiting {pile_wait:g})",
    HOLD: "hold job {job} at {place}, so that a later delivery can go first",
}


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, observe)


@kernel
def _look(batch: State, spares: State, which: np.ndarray, candidates: np.ndarray, scores: np.ndarray) -> None:
    rng = scores[0].view(np.uint64)  # scratch space, as kernels allocate nothing
    for index in which:
        tune(take(batch, index), take(spares, index), rng)
    look_each(batch, spares, which, candidates, scores, RULES, act, priority, finish, effort)


@kernel
def _tokenise(batch: State, which: np.ndarray, outputs: Tokens, workspace: Any) -> None:
    tokenise_each(batch, which, outputs, workspace, write)


def _describe(shop: Shop, state: State) -> list[str]:
    names, places = place_names(shop), int(state.cell["places"])
    if len(names) != places:  # drawn without transport: the arrays keep a load station that the instance lacks
        names = list(map(drawn_name, range(places)))
    return [
        _WORDS[row["kind"]].format(
            place=names[state.options[row["option"]]["place"]], **dict(zip(row.dtype.names, row))
        )
        for row in state.rows[: state.episode["rows"]]
    ]


_CELL = Dynamics(
    problem="cell",
    features=features_of(features),
    max_rows=max_rows,
    pack=pack,
    step=_step,
    solution=unpack,
    describe=_describe,
    actions_for=actions_for,
    view=view,
    rules=rules.RULES,
    tokeniser=Tokeniser(layout, _tokenise),
    lookahead=Lookahead(_look, rules.CHANGING),
    constant=("travel", "levels", "setups", "steps", "options", "starts"),
)
_FLEET = replace(_CELL, problem="fleet")


class CellEnv(RowEnv):
    """Schedule a flexible job shop whose vehicles charge (Li et al. 2022).

    ## Actions
    First a job and its next machine; then, if it needs a trip, the vehicle. Before naming the vehicle,
    the agent may send vehicles to charge, to any of the battery's levels. It may also hold the job, so that its
    machine serves another first.

    ## Observations
    The features of `agvgym.shop.observation.features`: waits, travel, remaining work, slack, rivals and batteries.

    ## Rewards
    The fall of −(a lower bound on the objective) / `reward_scale`, which is that bound at the start.

    ## Episode end
    When every job is finished. A dead end needs a battery too small for some trip from the charger.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _CELL


class CellVectorEnv(RowVectorEnv):
    _single = CellEnv


class FleetEnv(RowEnv):
    """Schedule the same shop, and decide how many vehicles to use (Mousavi et al. 2017).

    ## Actions
    As in `CellEnv`. Whenever a vehicle is to be named, one that has not worked yet is among the rows.

    ## Observations
    As in `CellEnv`. `adds_vehicle` marks that row, and `vehicle_price` and `vehicle_gain` weigh it.

    ## Rewards
    As in `CellEnv`, with a bound that takes the best fleet size still open.

    ## Episode end
    As in `CellEnv`.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _FLEET


class FleetVectorEnv(RowVectorEnv):
    _single = FleetEnv
