"""Timing all plans anew. Vehicles keep their order wherever they meet, so nothing can deadlock."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, Record
from agvgym.plant.traffic.heap import pop, push
from agvgym.plant.traffic.motion import passes
from agvgym.plant.traffic.plans import catch_up
from agvgym.plant.traffic.state import REFILLING, Traffic
from agvgym.plant.traffic.windows import visit_at
from agvgym.plant.traffic.zones import is_in


@inline
def stand_still(traffic: Traffic, vehicle: int) -> None:
    """Bring a cursor to the present, for a vehicle that is held from now on and may begin no further edge.

    Where the piece that it is on would take it onto one, it stands at the start of that piece.
    """
    visit = catch_up(traffic, vehicle)
    if visit.drive and visit.arrive > traffic.clock.now and traffic.moves[visit.move].passes_mark:
        traffic.plans[vehicle].cursor -= 1


@routine
def retime(traffic: Traffic, only_later: bool) -> None:
    """Make every move from the cursors on as early as it can be.

    Taken in their old order, each finds all that it waits for done.
    """
    size = 0
    traffic.cleared[:] = 0.0
    for vehicle in range(traffic.floor.vehicles):
        plan = traffic.plans[vehicle]
        plan.turn, visit = plan.cursor, visit_at(traffic, vehicle, plan.cursor)
        _take_stock(traffic, vehicle, visit)
        if visit.depart < NEVER:
            push(traffic.heap, size, visit.depart, vehicle)
            size += 1
    while size:
        vehicle, size = pop(traffic.heap, size), size - 1
        plan = traffic.plans[vehicle]
        visit, following = visit_at(traffic, vehicle, plan.turn), visit_at(traffic, vehicle, plan.turn + 1)
        wish = max(traffic.clock.now, visit.ready, plan.held_until, visit.depart if only_later else 0.0)
        _move(traffic, visit, following, wish)
        plan.turn += 1
        if plan.turn > plan.granted:  # what is granted stays held
            following.enter = visit.depart
        if following.depart < NEVER:
            push(traffic.heap, size, following.depart, vehicle)
            size += 1


@inline
def _take_stock(traffic: Traffic, vehicle: int, visit: Record) -> None:
    """Of what a vehicle holds now."""
    spot = traffic.spots[visit.spot]
    for head in traffic.near[spot.first_zone : spot.end_near]:
        _enter_zone(traffic, head)
    if visit.drive and visit.arrive > traffic.clock.now:
        before = visit_at(traffic, vehicle, traffic.plans[vehicle].cursor - 1)
        for head in traffic.near[traffic.spots[before.spot].first_zone : traffic.spots[before.spot].end_near]:
            if not is_in(traffic, visit.spot, head):
                _enter_zone(traffic, head)
        _clear(traffic, before, visit)


@inline
def _move(traffic: Traffic, visit: Record, following: Record, wish: float) -> None:
    dwell = following.ready - following.arrive
    if following.drive:
        depart = max(wish, _make_way(traffic, visit, following))
        depart = depart if passes(visit, depart) and not visit.halts else max(depart, visit.rested)
    else:
        depart = wish if following.kind == REFILLING else max(wish, visit.rested)
    visit.depart, visit.leave = depart, depart + following.drive
    following.level -= traffic.supply.standing * (visit.leave - following.arrive)
    following.arrive, following.ready = visit.leave, visit.leave + dwell
    if following.drive:
        following.rested = following.arrive + following.loss
        _clear(traffic, visit, following)
    else:
        following.rested = visit.rested if following.kind == REFILLING else following.ready


@inline
def _make_way(traffic: Traffic, visit: Record, following: Record) -> float:
    """When the next spot is clear, with those near it, and there is room in its zones."""
    spot = traffic.spots[following.spot]
    clear = traffic.cleared[following.spot] if spot.exclusive else 0.0
    for other in traffic.near[spot.first_near : spot.first_zone]:
        clear = max(clear, traffic.cleared[other])
    for head in traffic.near[spot.first_zone : spot.end_near]:
        if not is_in(traffic, visit.spot, head):
            clear = max(clear, _enter_zone(traffic, head))
    return clear


@inline
def _enter_zone(traffic: Traffic, head: int) -> float:
    """Take the place in it that comes free first. Returns when."""
    zone = traffic.zones[head - traffic.floor.spots]
    places = traffic.cleared[zone.first_slot : zone.first_slot + zone.capacity]
    first = 0
    for place in range(len(places)):
        first = place if places[place] < places[first] else first
    free, places[first] = places[first], NEVER
    return free


@inline
def _clear(traffic: Traffic, visit: Record, following: Record) -> None:
    traffic.cleared[visit.spot] = following.arrive
    for head in traffic.near[traffic.spots[visit.spot].first_zone : traffic.spots[visit.spot].end_near]:
        if not is_in(traffic, following.spot, head):
            place = traffic.zones[head - traffic.floor.spots].first_slot
            while traffic.cleared[place] < NEVER:
                place += 1
            traffic.cleared[place] = following.arrive
