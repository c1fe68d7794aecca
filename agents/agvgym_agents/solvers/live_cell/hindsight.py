"""A yardstick, not a dispatcher: the best history that we can find with the whole scenario known.

At each decision it tries every row against the true future, with a rule deciding from there on for a while.
Passes with other rules and longer views follow for as long as there is time.
"""

import numpy as np

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import kernel, take
from agvgym.core.kernels.records import NEVER
from agvgym.core.kernels.tuples import with_spares
from agvgym.environments.batch import Batch
from agvgym.environments.playthrough import Playthrough
from agvgym.live_cell.env import DYNAMICS
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.decisions import act
from agvgym.live_cell.simulation.estimates import unit
from agvgym.live_cell.simulation.pack import unpack
from agvgym.live_cell.simulation.state import FLOW_TIME, State
from agvgym_agents.solvers.live_cell import rules
from agvgym_agents.solvers.live_cell.rules import preferred
from agvgym_agents.solvers.live_cell.trials import CHANGING, spare_for, try_row
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

_TRAINING_VIEW = 4.0  # in typical steps; short, to keep the noise down


def solve(scenario: LiveCell, budget: Budget, *, passes: Count = 4) -> Finding:
    best, least = Finding(), NEVER
    for turn in range(passes):
        state = Playthrough(DYNAMICS, scenario).state
        spare = spare_for(state)
        while state.episode["rows"]:
            view = 12.0 * (1 + turn // 2) if budget.left else 0.0
            _decide(state, spare, (rules.NEAREST, rules.LWKR)[turn % 2], view, 50)
        if state.episode["cost"] < least:
            best, least = Finding(unpack(scenario, state)), state.episode["cost"]
        if not budget.left:
            break
    return best


def regrets(batch: Batch) -> np.ndarray:
    """What each row would lose against the best, in typical steps of one job's time."""
    found = np.zeros((len(batch.everyone), batch.max_rows), np.float32)
    _find_regrets(batch.arrays, with_spares(batch.arrays, CHANGING), found)
    return found


@kernel
def _find_regrets(batch: State, spares: State, found: np.ndarray) -> None:
    for index in range(len(found)):
        live, spare = take(batch, index), take(spares, index)
        weight = (live.clock.weights if live.clock.objective == FLOW_TIME else 1) / unit(live)
        least = NEVER
        for action in range(live.episode.rows if live.episode.rows > 1 else 0):
            found[index, action] = weight * (
                try_row(live, spare, action, rules.NEAREST, _TRAINING_VIEW) - live.episode.cost
            )
            least = min(least, found[index, action])
        for action in range(live.episode.rows if live.episode.rows > 1 else 0):
            found[index, action] -= least


@kernel
def _decide(live: State, spare: State, rule: int, view: float, decisions: int) -> None:
    for _ in range(decisions):
        if not live.episode.rows:
            return
        best = usual = preferred(live, rule)
        least = NEVER
        for offset in range(live.episode.rows if view and live.episode.rows > 1 else 0):
            action = (usual + offset) % live.episode.rows
            cost = try_row(live, spare, action, rule, view)
            if improves(cost, least):
                best, least = action, cost
        act(live, best)
