"""What fleet managers ship with: the oldest or the nearest order first, and charging between two levels."""

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, Record
from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.pack import pack
from agvgym.plant.simulation.state import CHARGE, SERVE, WAIT, State
from agvgym_agents.plant.dispatching import finding, play_on
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Probability
from agvgym_agents.solving.result import Finding


def solve(rule: str, plant: Plant, budget: Budget, *, low: Probability = 0.3, high: Probability = 0.9) -> Finding:
    """A vehicle below the share `low` of its battery takes no order until it has charged to `high`, as in openTCS."""
    if low > high:
        raise InputError(f"solver {rule}: low must not be above high, and they are {low:g} and {high:g}")
    state = pack(plant)
    state.site["low"] = low * state.supply["capacity"]
    return finding(plant, state, budget, _play_on, (rule == "fifo", high * state.supply["capacity"]))


@kernel
def _play_on(plant: State, starting: bool, settings: tuple[bool, float]) -> None:
    play_on(plant, starting, settings, _choose)


@inline
def _choose(plant: State, settings: tuple[bool, float]) -> int:
    best, least = 0, (NEVER, NEVER, NEVER)
    for action in range(plant.episode.rows):
        key = _key(plant, plant.rows[action], *settings)
        if key < least:
            best, least = action, key
    return best


@inline
def _key(plant: State, row: Record, by_age: bool, high: float) -> tuple[float, float, float]:
    """A rank (charging that is due, then orders, then waiting, then the rest), a priority and a tie-break."""
    free = plant.free[row.free]
    if row.kind == WAIT:
        return 2.0, 0.0, 0.0
    if row.kind == CHARGE:
        is_due = free.is_spare and (row.other < 0 or plant.free[row.other].level >= high)
        return 0.0 if is_due else 3.0, free.level, row.empty
    if row.kind != SERVE or (free.is_spare and free.level < high):
        return 4.0, 0.0, 0.0
    return (1.0, 1.0 * row.target, row.empty) if by_age else (1.0, row.empty, 1.0 * row.target)
