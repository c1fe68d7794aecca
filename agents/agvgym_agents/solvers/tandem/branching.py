"""Branch and bound over the stations' loops, for one choice of vehicles at a time."""

import numpy as np

from agvgym.core.data.tolerance import improves
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.tandem.simulation.kernel import State, bound, has_room, is_twin, leave, open_degree, place_next
from agvgym_agents.solvers.tandem.fleets import list_fleets, start_with
from agvgym_agents.solvers.tandem.incumbent import Incumbent, offer
from agvgym_agents.solving.budget import Budget


def prove(state: State, best: Incumbent, budget: Budget, any_will_do: bool = False) -> float:
    """Improve `best` to the optimum. Returns a lower bound, which is infinite if nothing is feasible."""
    for fleet, lower in zip(*list_fleets(state)):
        tried, starting = np.full(len(state.stations) + 1, NONE), True
        while lower < best.cost[0]:
            if not budget.left or (any_will_do and best.cost[0] < NEVER):
                return float(lower)
            if _descend(state, fleet, starting, tried, best, 10**7 // state.links.size + 1):
                break
            starting = False
    return float(best.cost[0])


@kernel
def _descend(tandem: State, fleet: np.ndarray, starting: bool, tried: np.ndarray, best: Incumbent, nodes: int) -> bool:
    """Go on depth first for so many nodes. `tried` holds the last loop tried at each depth. True when done."""
    plant = tandem.plant
    if starting:
        start_with(tandem, fleet)
    for _ in range(nodes):
        station = plant.placed
        tried[station] += 1
        index = tried[station]
        if index < plant.loops:
            if is_twin(tandem, index) or not has_room(tandem, station, index):
                continue
            place_next(tandem, index)
            tried[station + 1] = NONE
            if plant.placed == plant.stations:
                offer(best, tandem)
            elif improves(bound(tandem), best.cost[0]):
                continue
        elif station == 0:
            return True
        plant.placed -= 1
        leave(tandem, plant.placed)
        plant.open_flow += open_degree(tandem, plant.placed)
    return False
