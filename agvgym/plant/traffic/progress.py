"""Real vehicles, which do not keep to their plans' times. They keep to the plans' order instead.

A visit is granted once all that come before it, there and nearby, have been reported as left. So a late vehicle
holds up others, and nothing worse can come of it.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import Record
from agvgym.plant.traffic.plans import catch_up
from agvgym.plant.traffic.retiming import retime
from agvgym.plant.traffic.state import WORKING, Traffic
from agvgym.plant.traffic.windows import slot, visit_at
from agvgym.plant.traffic.zones import is_in

_PROMPT = 1e-6  # seconds, by which rounding may set two planned times apart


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
def keep_up(traffic: Traffic) -> None:
    """Bring the cursors to the present, as far as reports allow, and delay the plans of those that are behind.

    Call it whenever the clock has moved, before anything is planned.
    """
    now, is_any_late = traffic.clock.now, False
    for vehicle in range(traffic.floor.vehicles):
        plan = traffic.plans[vehicle]
        catch_up(traffic, vehicle)
        plan.cursor = min(plan.cursor, plan.reached + 1, plan.granted)
        visit = visit_at(traffic, vehicle, plan.cursor)
        if plan.cursor > plan.reached and visit.ready < now:
            late, is_any_late = now - visit.ready, True
            visit.ready, visit.rested = now, visit.rested + late
            if visit.drive:
                visit.arrive = visit_at(traffic, vehicle, plan.cursor - 1).leave = now
        is_any_late |= visit.depart + _PROMPT < now
    if is_any_late:
        retime(traffic, True)


@routine
def grant(traffic: Traffic, vehicle: int, lead: float) -> int:
    """The last position that a vehicle may go to now. It gets no drive that is planned for more than `lead` from now.

    With any lead at all, work comes together with the drive to it.
    """
    plan, now = traffic.plans[vehicle], traffic.clock.now
    while plan.granted < plan.last and plan.held_until <= now:
        visit, following = visit_at(traffic, vehicle, plan.granted), visit_at(traffic, vehicle, plan.granted + 1)
        is_due = visit.depart - lead <= now or (lead > 0 and not following.drive)
        if not is_due or (following.drive and not _is_clear(traffic, vehicle, visit, following)):
            break
        following.enter, plan.granted = min(following.enter, now), plan.granted + 1
    report(traffic, vehicle, plan.reached)
    return plan.granted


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
