"""A yardstick, not a dispatcher: the best history that we can find with the whole scenario known.

At each decision it tries every row against the true future, with a rule deciding from there on for a while.
Passes with other rules and longer views follow for as long as there is time.
"""

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NEVER
from agvgym.environments.playthrough import Playthrough
from agvgym.live_cell.env import DYNAMICS
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.rules import CHANGING, LWKR, NEAREST, Weights, best_row, try_row
from agvgym.live_cell.simulation.decisions import act
from agvgym.live_cell.simulation.pack import unpack
from agvgym.live_cell.simulation.state import State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding


def solve(scenario: LiveCell, budget: Budget, *, passes: Count = 4) -> Finding:
    best, least = Finding(), NEVER
    for turn in range(passes):
        state = Playthrough(DYNAMICS, scenario).state
        spare = state._replace(**{name: getattr(state, name).copy() for name in ("episode", *CHANGING)})
        while state.episode["rows"]:
            view = 12.0 * (1 + turn // 2) if budget.left else 0.0
            _decide(state, spare, (NEAREST, LWKR)[turn % 2], Weights(), view, 50)
        if state.episode["cost"] < least:
            best, least = Finding(unpack(scenario, state)), state.episode["cost"]
        if not budget.left:
            break
    return best


@kernel
def _decide(live: State, spare: State, rule: int, weights: Weights, view: float, decisions: int) -> None:
    for _ in range(decisions):
        if not live.episode.rows:
            return
        best = usual = best_row(live, rule, weights)
        least = NEVER
        for offset in range(live.episode.rows if view and live.episode.rows > 1 else 0):
            action = (usual + offset) % live.episode.rows
            cost = try_row(live, spare, action, rule, weights, view)
            if improves(cost, least):
                best, least = action, cost
        act(live, best)
