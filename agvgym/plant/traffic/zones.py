"""Zones, which hold a few vehicles at a time. To the planner, a full zone is one more window near each of its spots."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, signed
from agvgym.plant.traffic.heap import pop, push
from agvgym.plant.traffic.state import Traffic
from agvgym.plant.traffic.windows import clear_rings, link, slot, visit_at


@inline
def is_in(traffic: Traffic, spot: int, head: int) -> bool:
    """A zone goes by the head of its ring."""
    found = False
    for other in traffic.near[traffic.spots[spot].first_zone : traffic.spots[spot].end_near]:
        found |= other == head
    return found


@routine
def mark_full_zones(traffic: Traffic, newcomer: int) -> None:
    """Fill each zone's ring with the times in which the other vehicles leave no room in it."""
    floor, size = traffic.floor, 0
    clear_rings(traffic, floor.spots, floor.heads)
    for zone in traffic.zones[: floor.zones]:
        zone.inside = 0
    for vehicle in range(floor.vehicles):
        if vehicle != newcomer:
            size = _push_crossings(traffic, vehicle, size)
    spare = slot(traffic, floor.vehicles, 0)
    while size:
        time = traffic.heap[0].key
        crossing, size = signed(pop(traffic.heap, size)), size - 1
        zone, enters = traffic.zones[crossing // 2 - floor.spots], crossing % 2
        if zone.inside + enters == zone.capacity:
            if enters:
                zone.full_since = time
            elif time > zone.full_since:
                traffic.visits[spare].enter, traffic.visits[spare].leave = zone.full_since, time
                link(traffic, spare, crossing // 2)
                spare += 1
        zone.inside += 2 * enters - 1


@inline
def _push_crossings(traffic: Traffic, vehicle: int, size: int) -> int:
    plan = traffic.plans[vehicle]
    first = max(plan.cursor - 1, plan.unlogged)
    for position in range(first, plan.last + 1):
        visit = visit_at(traffic, vehicle, position)
        for head in traffic.near[traffic.spots[visit.spot].first_zone : traffic.spots[visit.spot].end_near]:
            if position == first or not is_in(traffic, visit_at(traffic, vehicle, position - 1).spot, head):
                push(traffic.heap, size, visit.enter, 2 * head + 1)
                size += 1
            if visit.leave == NEVER or not is_in(traffic, visit_at(traffic, vehicle, position + 1).spot, head):
                push(traffic.heap, size, visit.leave, 2 * head)
                size += 1
    return size
