"""The queue's environments."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.lookahead import look_each
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import step_each
from agvgym.core.kernels.tokens import Tokens, tokenise_each
from agvgym.environments.dynamics import Dynamics, Lookahead, Tokeniser, features_of
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.queue import rules
from agvgym.queue.lookahead.priorities import RULES, effort, finish, priority
from agvgym.queue.observation import features, tokens, view
from agvgym.queue.observation.features import observe
from agvgym.queue.observation.tokens import write
from agvgym.queue.problem.instance import Queue
from agvgym.queue.problem.solution import Roster
from agvgym.queue.simulation.decisions import act, begin
from agvgym.queue.simulation.kernel import State
from agvgym.queue.simulation.pack import max_rows, pack, unpack


@kernel
def _step(batch: State, which: np.ndarray, actions: np.ndarray, observation: Any) -> None:
    step_each(batch, which, actions, observation, begin, act, observe)


@kernel
def _play(queue: State, vehicle: int, batch: int) -> int:
    for action in range(queue.episode.rows):
        if queue.rows[action].vehicle == vehicle and queue.rows[action].batch == batch:
            act(queue, action)
            return action
    return NONE


def _actions_for(queue: Queue, solution: Solution) -> Iterator[int]:
    homes = {}  # each job's vehicle, and how many recharges come before it
    for vehicle, work in enumerate(Roster.model_validate(solution).vehicles):
        recharges = 0
        for entry in work:
            if isinstance(entry, int):
                homes[entry] = vehicle, recharges
            elif not queue.charge_rate:
                recharges += 1
    state = pack(queue)
    batches: dict[tuple[int, int], int] = {}
    for job in state.turns["job"].tolist():
        vehicle = homes[job][0]
        yield _play(state, vehicle, batches.get(homes[job], NONE if state.batches[vehicle]["jobs"] else vehicle))
        batches[homes[job]] = int(state.batch_of[job])


@kernel
def _look(batch: State, spares: State, which: np.ndarray, candidates: np.ndarray, scores: np.ndarray) -> None:
    look_each(batch, spares, which, candidates, scores, RULES, act, priority, finish, effort)


@kernel
def _tokenise(batch: State, which: np.ndarray, outputs: Tokens, workspace: Any) -> None:
    tokenise_each(batch, which, outputs, workspace, write)


def _describe(queue: Queue, state: State) -> list[str]:
    job = state.turns[state.depot["placed"]]["job"]
    lines = []
    for vehicle, batch, clock in state.rows[: state.episode["rows"]].tolist():
        where = (
            "after a new recharge"
            if batch == NONE
            else f"on a charge that has spent {state.batches[batch]['energy']:g}"
        )
        lines.append(f"vehicle {vehicle} runs job {job} {where} (done {clock:g})")
    return lines


_QUEUE = Dynamics(
    problem="queue",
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
    constant=("durations", "energies"),
)


class QueueEnv(RowEnv):
    """Share transfer jobs among vehicles with a battery (Masone et al. 2021).

    ## Actions
    The jobs come one a step, largest first. A row is a vehicle's charge that has room for the job, or a
    new recharge of a vehicle. Under a `charge_rate`, a row is a vehicle, which recharges by what it lacks.

    ## Observations
    The features of `agvgym.queue.observation.features`: the energy and the time that each choice would leave.

    ## Rewards
    The fall of −(a lower bound on the makespan) / `reward_scale`, which is that bound at the start.

    ## Episode end
    When every job is placed. There are no dead ends.

    ## Arguments
    Those of `RowEnv`.
    """

    _dynamics = _QUEUE


class QueueVectorEnv(RowVectorEnv):
    _single = QueueEnv
