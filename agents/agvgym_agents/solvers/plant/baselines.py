"""What fleet managers ship with: the oldest or the nearest order first, and charging between two levels."""

from agvgym.core.data.tolerance import TOLERANCE
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.pack import pack
from agvgym.plant.simulation.state import CHARGE, SERVE, WAIT, State
from agvgym_agents.solvers.plant.dispatching import finding, play_on
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Probability
from agvgym_agents.solving.result import Finding


def solve(rule: str, plant: Plant, budget: Budget, *, low: Probability = 0.3, high: Probability = 0.9) -> Finding:
    """As in openTCS, a vehicle below the share `low` of its battery takes no order until it has charged to `high`.

    One that has nothing to do charges too, and leaves off for an order.
    """
    if low > high:
        raise InputError(f"solver {rule}: low must not be above high, and they are {low:g} and {high:g}")
    state = pack(plant)
    if plant.battery:
        low = min(low, high * (1 - TOLERANCE))  # or rounding would leave a charged vehicle low
        state.site["low"], state.site["high"] = low * plant.battery.capacity, high * plant.battery.capacity
    return finding(plant, state, budget, _play_on, rule == "fifo")


@kernel
def _play_on(plant: State, starting: bool, by_age: bool) -> None:
    play_on(plant, starting, by_age, _choose)


@inline
def _choose(plant: State, by_age: bool) -> int:
    best, least = 0, (NEVER, NEVER, NEVER)
    for action in range(plant.episode.rows):
        key = _key(plant, plant.rows[action], by_age)
        if key < least:
            best, least = action, key
    return best


@inline
def _key(plant: State, row: Record, by_age: bool) -> tuple[float, float, float]:
    """A rank, a priority and a tie-break.

    The ranks are: charging that is due and disturbs nobody, orders, other charging, waiting, and the rest.
    """
    level = plant.free[row.free].level
    if row.kind == SERVE:
        return (1.0, 1.0 * row.target, row.empty) if by_age else (1.0, row.empty, 1.0 * row.target)
    if row.kind == CHARGE:
        is_due, is_vacant = level < plant.site.low, row.other == NONE
        return 0.0 if is_due and is_vacant else 2.0 if is_due or is_vacant else 4.0, level, row.empty
    return 3.0 if row.kind == WAIT else 4.0, 0.0, 0.0
