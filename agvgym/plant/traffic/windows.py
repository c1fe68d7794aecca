"""The time windows in which spots are held.

Each spot has a ring of the visits that hold it. A *gap* is a free time on a spot, and goes by the visit that ends it.
The spot's own entry closes the ring, and so names the gap that never ends. What is held nearby narrows a gap further.
"""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, Record
from agvgym.plant.traffic.state import WORKING, Traffic


@inline
def slot(traffic: Traffic, vehicle: int, position: int) -> int:
    """Where a position of a vehicle's plan is in `visits`."""
    return traffic.floor.heads + vehicle * traffic.floor.ring + (position & (traffic.floor.ring - 1))


@inline
def visit_at(traffic: Traffic, vehicle: int, position: int) -> Record:
    return traffic.visits[slot(traffic, vehicle, position)]


@inline
def clear_rings(traffic: Traffic, first: int, end: int) -> None:
    for index in range(first, end):
        head = traffic.visits[index]
        head.enter, head.leave, head.before, head.after, head.spot = NEVER, 0.0, index, index, index


@inline
def hold(traffic: Traffic, index: int, gap: int) -> None:
    """Put a visit in a gap of its spot."""
    visit = traffic.visits[index]
    visit.linked, visit.after = False, gap
    if traffic.spots[visit.spot].exclusive:
        link(traffic, index, gap)


@inline
def link(traffic: Traffic, index: int, gap: int) -> None:
    visit = traffic.visits[index]
    visit.linked, visit.before, visit.after = True, traffic.visits[gap].before, gap
    traffic.visits[visit.before].after = traffic.visits[gap].before = index


@inline
def release(traffic: Traffic, index: int) -> None:
    """The visit remembers its gap, so that releases can be undone in reverse order."""
    visit = traffic.visits[index]
    if visit.linked:
        traffic.visits[visit.before].after, traffic.visits[visit.after].before = visit.after, visit.before
        visit.linked = False


@inline
def first_gap(traffic: Traffic, spot: int) -> int:
    """Windows that are over are dropped on the way. One that ends just now stays: a new plan may yet start from it."""
    gap = traffic.visits[spot].after
    while gap != spot and traffic.visits[gap].leave < traffic.clock.now:
        release(traffic, gap)
        gap = traffic.visits[spot].after
    return gap


@inline
def gap_until(traffic: Traffic, spot: int, time: float) -> int:
    """The first gap that lasts until a time, sought from the nearer end of the ring."""
    visits, gap = traffic.visits, first_gap(traffic, spot)
    if time - visits[gap].enter <= visits[visits[spot].before].enter - time or gap == spot:
        while visits[gap].enter < time:
            gap = visits[gap].after
        return gap
    gap = spot
    while visits[visits[gap].before].enter >= time:
        gap = visits[gap].before
    return gap


@inline
def opening(traffic: Traffic, gap: int) -> float:
    return traffic.visits[traffic.visits[gap].before].leave


@inline
def next_nearby(traffic: Traffic, spot: Record, time: float) -> tuple[float, float]:
    """Of the windows near a spot that end after a time, the start and the end of the first."""
    enter = leave = NEVER
    for position in range(spot.first_near, spot.end_near):
        other = traffic.near[position]
        index = first_gap(traffic, other)
        while index != other and traffic.visits[index].leave <= time:
            index = traffic.visits[index].after
        if traffic.visits[index].enter < enter:
            enter, leave = traffic.visits[index].enter, traffic.visits[index].leave
    return enter, leave


@inline
def last_nearby(traffic: Traffic, spot: Record) -> float:
    """When the last window near a spot ends."""
    leave = 0.0
    for other in traffic.near[spot.first_near : spot.end_near]:
        leave = max(leave, opening(traffic, other))
    return leave


@inline
def _first_turn(traffic: Traffic, spot: int, arrival: float, dwell: float) -> tuple[float, int]:
    facts, gap, turn, booked = traffic.spots[spot], first_gap(traffic, spot), NEVER, 0
    while True:
        start = max(arrival, opening(traffic, gap) + facts.clearing + facts.least_entry)
        if turn == NEVER and start + dwell + facts.least_exit + facts.clearing <= traffic.visits[gap].enter:
            turn = start
        if gap == spot:
            return turn, booked
        booked += traffic.visits[gap].kind == WORKING
        gap = traffic.visits[gap].after


@inline
def turn_at(traffic: Traffic, goal: int, arrival: float, dwell: float) -> tuple[float, int]:
    """About the soonest that a vehicle could arrive at a goal to work for a while, and the works booked there."""
    soonest, queue = NEVER, 0
    for spot in traffic.goal_spots[traffic.goals[goal].first_spot : traffic.goals[goal].end_spot]:
        turn, booked = _first_turn(traffic, spot, arrival, dwell + traffic.floor.loss)
        soonest, queue = min(soonest, turn), queue + booked
    return soonest, queue
