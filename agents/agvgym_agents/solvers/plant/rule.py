"""Our best rule: it weighs orders, holds back those that would only queue, and charges when it is quiet."""

from agvgym.core.jit import kernel
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.weights import Weights
from agvgym.plant.simulation.pack import pack
from agvgym.plant.simulation.priorities import preferred
from agvgym.plant.simulation.state import State
from agvgym_agents.solvers.plant.dispatching import finding, play, play_on
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding


@with_options_of(Weights)
def solve(plant: Plant, budget: Budget, **weights: float) -> Finding:
    return finding(plant, pack(plant), budget, _play_on, Weights(**plant.rule | weights))


def objective(state: State, weights: Weights, rule: str = "rule") -> float:
    """Of a plant that was packed without a history."""
    *_, state = play(state, Budget(), _play_on, weights)
    return float(state.episode["cost"])


@kernel
def _play_on(plant: State, starting: bool, weights: Weights) -> None:
    play_on(plant, starting, weights, preferred)
