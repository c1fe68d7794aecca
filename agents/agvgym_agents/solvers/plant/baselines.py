"""What fleet managers ship with: the oldest or the nearest order first, a limit for each station, and two levels."""

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER
from agvgym.errors import InputError
from agvgym.plant.problem.instance import Plant
from agvgym.plant.rules import LIMITS, baseline_key, set_levels
from agvgym.plant.simulation.pack import pack
from agvgym.plant.simulation.state import State
from agvgym_agents.solvers.plant.dispatching import finding, play_on
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Probability
from agvgym_agents.solving.result import Finding


def solve(
    rule: str,
    plant: Plant,
    budget: Budget,
    *,
    low: Probability = LIMITS["low"],
    high: Probability | None = None,
    queue: float = LIMITS["queue"],
) -> Finding:
    """As in openTCS, a vehicle below the share `low` of its battery takes no order until it has charged to `high`.

    One that has nothing to do charges too, and leaves off for an order. An order is held back while
    `queue` vehicles would wait before it at one of its stations.
    """
    high = max(low, LIMITS["high"]) if high is None else high
    if queue < 0:
        raise InputError(f"solver {rule}: queue must not be negative, and is {queue:g}")
    if low > high:
        raise InputError(f"solver {rule}: low must not be above high, and they are {low:g} and {high:g}")
    return finding(plant, pack(plant), budget, _play_on, (rule == "fifo", float(low), float(high), float(queue)))


@kernel
def _play_on(plant: State, starting: bool, settings: tuple[bool, float, float, float]) -> None:
    by_age, low, high, queue = settings
    set_levels(plant, low, high)
    play_on(plant, starting, (by_age, queue), _choose)


@inline
def _choose(plant: State, settings: tuple[bool, float]) -> int:
    best, least = 0, (NEVER, NEVER, NEVER)
    for action in range(plant.episode.rows):
        key = baseline_key(plant, plant.rows[action], settings[0], settings[1])
        if key < least:
            best, least = action, key
    return best
