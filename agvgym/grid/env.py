"""The grid's environments."""

from dataclasses import replace
from typing import Any

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.lookahead import look_each
from agvgym.core.kernels.stepping import step_each
from agvgym.core.kernels.tokens import Tokens, tokenise_each
from agvgym.environments.dynamics import Dynamics, Lookahead, Tokeniser, features_of
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.grid import rules
from agvgym.grid.lookahead.priorities import RULES, effort, finish, priority
from agvgym.grid.observation import move_features, route_features, tokens, view
from agvgym.grid.observation.tokens import write
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation import moves, routes
from agvgym.grid.simulation.pack import max_rows, pack, unpack
from agvgym.grid.simulation.replay import dispatching_actions, steering_actions
from agvgym.grid.simulation.sites import MOVE, PART, RETIRE, ROUTE, SITE
from agvgym.grid.simulation.state import State

_WORDS = {
    SITE: "put the station at {site}",
    PART: "vehicle {vehicle} takes part {choice}",
    RETIRE: "vehicle {vehicle} leaves the floor",
    ROUTE: "vehicle {vehicle} waits {delay}, delivers at tick {delivery}, with a swap distance of {swap_distance}",
    MOVE: "vehicle {vehicle} {move}",
}
_MOVES = {
    moves.WORK: "begins its operation",
    moves.STAY: "stays",
    0: "goes to x + 1",
    1: "goes to x - 1",
    2: "goes to y + 1",
    3: "goes to y - 1",
}


@kernel
def _dispatch(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, routes.begin, routes.act, route_features.observe)


@kernel
def _steer(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, moves.begin, moves.act, move_features.observe)


@kernel
def _look(batch: State, spares: State, which: np.ndarray, candidates: np.ndarray, scores: np.ndarray) -> None:
    look_each(batch, spares, which, candidates, scores, RULES, routes.carry_out, priority, finish, effort)


@kernel
def _tokenise(batch: State, which: np.ndarray, outputs: Tokens, workspace: Any) -> None:
    tokenise_each(batch, which, outputs, workspace, write)


def _describe(grid: Grid, state: State) -> list[str]:
    lines = []
    for row in state.rows[: state.episode["rows"]]:
        site = list(state.points[["x", "y"]][row["choice"]].item()) if row["kind"] == SITE else None
        facts = {"site": site, "vehicle": state.floor["vehicle"], "move": _MOVES.get(row["choice"])}
        lines.append(_WORDS[row["kind"]].format(**facts, **dict(zip(row.dtype.names, row))))
    return lines


_DISPATCHING = Dynamics(
    problem="grid",
    features=features_of(route_features),
    max_rows=max_rows,
    pack=pack,
    step=_dispatch,
    solution=unpack,
    describe=_describe,
    actions_for=dispatching_actions,
    view=view,
    tokeniser=Tokeniser(tokens, _tokenise),
    scratch=("frontier", "trail", "leads", "seen", "outlooks", "swaps", "sources"),
    rules=rules.DISPATCHING,
    lookahead=Lookahead(_look, rules.CHANGING),
)
_STEERING = replace(
    _DISPATCHING,
    features=features_of(move_features),
    step=_steer,
    rules=rules.STEERING,
    actions_for=steering_actions,
    lookahead=None,
    tokeniser=None,
)


class GridEnv(RowEnv):
    """Site the battery station and dispatch parts, with routes from a planner (Dehnavi-Arani et al. 2019).

    ## Actions
    First a site. Then the vehicle that is free first takes a part, or leaves; after a part comes one of
    its routes, from the quickest to the one that swaps nearest the station, or one that yields at the start.
    The routes on offer may miss the optimum, so here `actions_for` only comes near a solution.

    ## Observations
    The features of `agvgym.grid.observation.route_features`.

    ## Rewards
    The fall of −(a lower bound on the objective) / `reward_scale`, which is that bound at the start.

    ## Episode end
    When every part has its route. Vehicles never collide or jam.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _DISPATCHING


class GridVectorEnv(RowVectorEnv):
    _single = GridEnv


class GridMoveEnv(RowEnv):
    """Site the battery station and steer every vehicle, a move at a time.

    ## Actions
    First a site. Then at each tick each vehicle in turn stays, moves or begins its operation; one without a
    part takes one, or leaves. Moves that would collide are masked.

    ## Observations
    The features of `agvgym.grid.observation.move_features`.

    ## Rewards
    As in `GridEnv`.

    ## Episode end
    When every part is delivered. It is infeasible on a jam, where a vehicle has no move left, and at a
    horizon of at least 1,000 ticks that lets the parts go one at a time.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _STEERING


class GridMoveVectorEnv(RowVectorEnv):
    _single = GridMoveEnv
