"""The time windows in which nodes are held.

Each node has a ring of the visits that hold it. A *gap* is a free time on a node, and goes by the visit that ends it.
The node's own entry closes the ring, and so names the gap that never ends.
"""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, Record
from agvgym.plant.simulation.state import HANDLING, State


@inline
def slot(plant: State, vehicle: int, position: int) -> int:
    """Where a position of a vehicle's plan is in `visits`."""
    return plant.site.nodes + vehicle * plant.site.ring + (position & (plant.site.ring - 1))


@inline
def visit_at(plant: State, vehicle: int, position: int) -> Record:
    return plant.visits[slot(plant, vehicle, position)]


@inline
def node_of(plant: State, goal: int) -> int:
    """Of a goal that is not a station."""
    return plant.goal_nodes[plant.stations[plant.site.stations - 1].end_node + goal - plant.site.stations]


@inline
def clear_windows(plant: State) -> None:
    for node in range(plant.site.nodes):
        head = plant.visits[node]
        head.enter, head.leave, head.before, head.after, head.node = NEVER, 0.0, node, node, node


@inline
def hold(plant: State, index: int, gap: int) -> None:
    """Put a visit in a gap of its node."""
    visit = plant.visits[index]
    visit.linked, visit.after = plant.nodes[visit.node].exclusive, gap
    if visit.linked:
        visit.before = plant.visits[gap].before
        plant.visits[visit.before].after = plant.visits[gap].before = index


@inline
def release(plant: State, index: int) -> None:
    """The visit remembers its gap, so that releases can be undone in reverse order."""
    visit = plant.visits[index]
    if visit.linked:
        plant.visits[visit.before].after, plant.visits[visit.after].before = visit.after, visit.before
        visit.linked = False


@inline
def first_gap(plant: State, node: int) -> int:
    """Windows that are over are dropped on the way. One that ends just now stays: a new plan may yet start from it."""
    gap = plant.visits[node].after
    while gap != node and plant.visits[gap].leave < plant.clock.now:
        release(plant, gap)
        gap = plant.visits[node].after
    return gap


@inline
def opening(plant: State, gap: int) -> float:
    return plant.visits[plant.visits[gap].before].leave


@inline
def first_turn(plant: State, node: int, arrival: float, dwell: float) -> tuple[float, int]:
    """The soonest that a vehicle could arrive on a node to stay for a while, and the handlings booked there."""
    facts, gap, turn, booked = plant.nodes[node], first_gap(plant, node), NEVER, 0
    while True:
        start = max(arrival, opening(plant, gap) + facts.clearing + facts.least_entry)
        if turn == NEVER and start + dwell + facts.least_exit + facts.clearing <= plant.visits[gap].enter:
            turn = start
        if gap == node:
            return turn, booked
        booked += plant.visits[gap].kind == HANDLING
        gap = plant.visits[gap].after


@inline
def station_turn(plant: State, index: int, arrival: float) -> tuple[float, int]:
    """The same for the best of a station's nodes."""
    station, soonest, queue = plant.stations[index], NEVER, 0
    for position in range(station.first_node, station.end_node):
        turn, booked = first_turn(plant, plant.goal_nodes[position], arrival, station.handling)
        soonest, queue = min(soonest, turn), queue + booked
    return soonest, queue
