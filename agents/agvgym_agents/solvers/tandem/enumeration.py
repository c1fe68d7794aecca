"""The enumeration of Rahimikelarijani et al. (2020): every grouping, with every choice of vehicles."""

from agvgym.core.jit import inline, kernel
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.kernel import State, join, leave, set_limits
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem.blame import concluded
from agvgym_agents.solvers.tandem.fleets import load
from agvgym_agents.solvers.tandem.incumbent import Incumbent, offer
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding


def solve(tandem: Tandem, budget: Budget) -> Finding:
    state = pack(tandem)
    best, done = Incumbent.none(state), False
    load(state, best.design)
    while budget.left and not done:
        done = _enumerate(state, best, 100_000)
    return concluded(tandem, Finding(best.solution(tandem, state), float(best.cost[0]) if done else None), budget)


@kernel
def _enumerate(tandem: State, best: Incumbent, designs: int) -> bool:
    """Count on like an odometer. The first station stays put, since the loops' numbers mean nothing."""
    for _ in range(designs):
        offer(best, tandem)
        if next_fleet(tandem):
            continue
        for station in range(len(tandem.stations) - 1, -1, -1):
            if station == 0:
                return True
            following = (tandem.stations[station].loop + 1) % len(tandem.loops)
            leave(tandem, station)
            join(tandem, station, following)
            if following:
                break
    return False


@inline
def next_fleet(tandem: State) -> bool:
    """Step to the next choice of vehicles. False when that is the first again."""
    carried = True
    for loop in tandem.loops:
        if carried:
            loop.type = (loop.type + 1) % len(tandem.types)
            carried = loop.type == 0
    set_limits(tandem)
    return not carried
