"""The greedy rule: each station joins the loop that it has most flow with, for that loop's size."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.chance import exponential, seeded
from agvgym.core.kernels.records import NEVER
from agvgym.tandem.lookahead.priorities import RULES, priority
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.decisions import act, begin
from agvgym.tandem.simulation.kernel import State
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.fleets import list_fleets
from agvgym_agents.solvers.tandem.incumbent import Incumbent, offer
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

_NOISE = 1.0  # in mean flows between two stations


def solve(tandem: Tandem, budget: Budget, *, samples: Count = 1) -> Finding:
    """Fill the loops for each choice of vehicles; each further sample adds noise."""
    state = pack(tandem)
    return Finding(greedy(state, budget, samples).solution(tandem, state))


def greedy(state: State, budget: Budget, samples: int = 1) -> Incumbent:
    best, rng = Incumbent.none(state), seeded(budget.seed)
    fleets, bounds = list_fleets(state)
    noise = _NOISE * 2 * state.plant["total"] / len(state.stations) ** 2
    for sample in range(samples):
        # The other weightings are only for when the first gives nothing feasible.
        for rule in range(RULES):
            for fleet, bound in zip(fleets, bounds):
                if bound < best.cost[0] and budget.left:
                    _fill(state, fleet, rule, noise if sample else 0.0, best, rng)
            if best.cost[0] < NEVER:
                break
    return best


@kernel
def _fill(tandem: State, fleet: np.ndarray, rule: int, noise: float, best: Incumbent, rng: np.ndarray) -> None:
    begin(tandem)
    for kind in fleet:
        act(tandem, kind - tandem.rows[0])
    while tandem.episode.rows:
        choice, least = 0, NEVER
        for row in range(tandem.episode.rows):
            value = priority(tandem, row, rule) - (noise * exponential(rng) if noise else 0.0)
            if value < least:
                choice, least = row, value
        act(tandem, choice)
    if tandem.episode.feasible:
        offer(best, tandem)
