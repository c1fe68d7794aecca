"""Real vehicles, which do not keep to their plans' times. They keep to the plans' order instead.

A visit is granted once all that come before it, there and nearby, have been reported as left. So a late vehicle
holds up others, and nothing worse can come of it. A vehicle reports the drawn nodes. A spot within an edge becomes a
*waypoint*, which it reports too, only where a grant ends or another vehicle is close behind.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import Record
from agvgym.plant.traffic.plans import catch_up
from agvgym.plant.traffic.retiming import retime
from agvgym.plant.traffic.state import WORKING, Traffic
from agvgym.plant.traffic.windows import next_nearby, slot, visit_at
from agvgym.plant.traffic.zones import is_in

_PROMPT = 1e-6  # seconds, by which rounding may set two planned times apart
_STRIDE = 3.0  # seconds by which a grant goes further, rather than end within an edge
_CLOSE_BEHIND = 6.0  # seconds


@inline
def report(traffic: Traffic, vehicle: int, position: int) -> None:
    """A vehicle has arrived at a granted position of its plan, or done the work there. Other stays need no report."""
    plan = traffic.plans[vehicle]
    plan.reached = min(max(plan.reached, position), plan.granted)
    while plan.reached < plan.granted:
        following = visit_at(traffic, vehicle, plan.reached + 1)
        if following.drive or following.kind == WORKING:
            break
        plan.reached += 1


@routine
def keep_up(traffic: Traffic) -> bool:
    """Bring the cursors to the present, as far as reports allow, and delay the plans of those that are behind.

    Call it whenever the clock has moved, before anything is planned. Returns whether any vehicle is late.
    """
    now, is_any_late = traffic.clock.now, False
    for vehicle in range(traffic.floor.vehicles):
        plan = traffic.plans[vehicle]
        catch_up(traffic, vehicle)
        plan.cursor = min(plan.cursor, _next_report(traffic, vehicle))
        for position in range(plan.reached, plan.cursor):  # it may still be on any of these
            visit_at(traffic, vehicle, position).leave = max(visit_at(traffic, vehicle, position).leave, now)
        visit = visit_at(traffic, vehicle, plan.cursor)
        if plan.cursor > plan.reached and visit.ready < now:
            late, is_any_late = now - visit.ready, True
            visit.ready, visit.rested = now, visit.rested + late
            if visit.drive:
                visit.arrive = visit_at(traffic, vehicle, plan.cursor - 1).leave = now
        is_any_late |= visit.depart + _PROMPT < now
    if is_any_late:
        retime(traffic, True)
    return is_any_late


@inline
def _next_report(traffic: Traffic, vehicle: int) -> int:
    """The position by which a vehicle must have been heard of again."""
    plan = traffic.plans[vehicle]
    for position in range(plan.reached + 1, plan.granted):
        visit = visit_at(traffic, vehicle, position)
        if visit.is_reported or (position > plan.reached + 1 and traffic.moves[visit.move].passes_node):
            return position
    return plan.granted


@routine
def grant(traffic: Traffic, vehicle: int, lead: float) -> int:
    """The last position that a vehicle may go to now. It gets no drive that is planned for more than `lead` from now.

    With any lead at all, work comes together with the drive to it.
    """
    plan, now, ahead, is_blocked = traffic.plans[vehicle], traffic.clock.now, lead, False
    while plan.granted < plan.last and plan.held_until <= now:
        visit, following = visit_at(traffic, vehicle, plan.granted), visit_at(traffic, vehicle, plan.granted + 1)
        if not (visit.depart - ahead <= now or (lead > 0 and not following.drive)):
            break
        is_blocked = following.drive > 0 and not _is_clear(traffic, vehicle, visit, following)
        if is_blocked:
            break
        following.enter, plan.granted = min(following.enter, now), plan.granted + 1
        is_bare = following.drive > 0 and not (following.is_reported or traffic.moves[following.move].passes_node)
        ahead = lead + _STRIDE * (lead > 0 and is_bare and not following.halts)
        following.is_reported |= _is_followed(traffic, visit)
    end = visit_at(traffic, vehicle, plan.granted)
    if not end.is_reported:
        end.is_reported = is_blocked or end.halts or lead == 0 or not traffic.moves[end.move].passes_node
    report(traffic, vehicle, plan.reached)
    return plan.granted


@inline
def _is_followed(traffic: Traffic, visit: Record) -> bool:
    nearby = next_nearby(traffic, traffic.spots[visit.spot], visit.leave + _CLOSE_BEHIND / 2)[0]
    return min(traffic.visits[visit.after].enter, nearby) < visit.leave + _CLOSE_BEHIND


@inline
def _is_clear(traffic: Traffic, vehicle: int, visit: Record, following: Record) -> bool:
    spot = traffic.spots[following.spot]
    is_clear = not _is_held(traffic, vehicle, following.spot, following.enter)
    for other in traffic.near[spot.first_near : spot.first_zone]:
        is_clear &= not _is_held(traffic, vehicle, other, following.enter)
    for head in traffic.near[spot.first_zone : spot.end_near]:
        if not is_in(traffic, visit.spot, head):
            room = traffic.zones[head - traffic.floor.spots].capacity
            is_clear &= _ahead_in_zone(traffic, vehicle, head, following.enter) < room
    return is_clear


@inline
def _is_held(traffic: Traffic, vehicle: int, spot: int, turn: float) -> bool:
    """By another vehicle, whose turn comes before that, and which has not been reported beyond it."""
    index, ring = traffic.visits[spot].after, traffic.floor.ring
    while index != spot:
        other = (index - traffic.floor.heads) // ring
        plan = traffic.plans[other]
        is_ahead = (index - slot(traffic, other, plan.reached)) % ring <= plan.last - plan.reached
        if other != vehicle and is_ahead and traffic.visits[index].enter <= turn:
            return True
        index = traffic.visits[index].after
    return False


@inline
def _ahead_in_zone(traffic: Traffic, vehicle: int, head: int, turn: float) -> int:
    count = 0
    for other in range(traffic.floor.vehicles):
        is_ahead = False
        for position in range(traffic.plans[other].reached, traffic.plans[other].last + 1):
            visit = visit_at(traffic, other, position)
            is_ahead |= visit.enter <= turn and is_in(traffic, visit.spot, head)
        count += is_ahead and other != vehicle
    return count
