"""The dispatching rules as solvers."""

from agvgym.core.jit import kernel
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.rules import NAMES, Weights, best_row
from agvgym.live_cell.simulation.decisions import act, begin
from agvgym.live_cell.simulation.pack import pack, unpack
from agvgym.live_cell.simulation.state import State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding


def solve(rule: str, scenario: LiveCell, budget: Budget) -> Finding:
    return solve_weighted(rule, scenario, budget)


@with_options_of(Weights)
def solve_weighted(rule: str, scenario: LiveCell, budget: Budget, **weights: float) -> Finding:
    objective(state := pack(scenario), Weights(**weights), rule)
    return Finding(unpack(scenario, state))


def objective(state: State, weights: Weights, rule: str) -> float:
    _dispatch(state, NAMES.index(rule), weights)
    return float(state.episode["cost"])


@kernel
def _dispatch(live: State, rule: int, weights: Weights) -> None:
    begin(live)
    while live.episode.rows:
        act(live, best_row(live, rule, weights))


@kernel
def choose(live: State, rule: int, weights: Weights) -> int:
    return best_row(live, rule, weights)
