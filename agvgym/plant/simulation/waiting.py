"""Where a vehicle waits. The search leaves it right before what is in its way, where it would block the lane."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record, signed
from agvgym.plant.simulation.state import HANDLING, State
from agvgym.plant.simulation.windows import first_gap, opening


@inline
def wait_early(plant: State, length: int) -> None:
    """Move the trail's waits back: to the parking place that it starts from, or else to the nearest free side bay."""
    last_stage, is_parked = plant.labels[plant.trail[0]].stage, plant.nodes[plant.labels[0].node].is_place
    for step in range(1, length - 1):
        label, following = plant.labels[plant.trail[step]], plant.labels[plant.trail[step - 1]]
        depart = following.arrive - following.drive
        if not label.drive or (following.stage == last_stage and following.drive):
            continue  # the way to park is likely to be cancelled
        if (is_parked and label.stage == 0) or side_bay(plant, label, depart)[0] == NONE:
            latest = min(depart, plant.visits[plant.labels[label.parent].gap].enter)
            if latest > label.arrive + 1e-6:
                label.arrive = label.ready = latest


@inline
def side_bay(plant: State, label: Record, until: float) -> tuple[int, int]:
    """The edge to a bay beside a label's node that is free while it waits there on an order, and the bay's gap."""
    node, wait = plant.nodes[label.node], until - label.ready
    if wait > 0 and node.exclusive and plant.stages[label.stage].kind == HANDLING:
        for number in range(node.first_edge, node.end_edge):
            edge = plant.edges[number]
            bay = plant.nodes[edge.destination]
            if bay.is_bay and not bay.is_charger and wait > 2 * (edge.time + bay.least_exit):
                gap = first_gap(plant, edge.destination)
                while plant.visits[gap].enter < until:
                    gap = plant.visits[gap].after
                if opening(plant, gap) <= label.ready:
                    return signed(number), signed(gap)
    return NONE, NONE
