"""Timing all plans anew when a vehicle stops. Each node keeps the order of its visitors, so nothing can deadlock."""

from agvgym.core.jit import routine
from agvgym.core.kernels.records import NEVER
from agvgym.plant.simulation.heap import pop, push
from agvgym.plant.simulation.plans import catch_up
from agvgym.plant.simulation.state import IDLE, State
from agvgym.plant.simulation.windows import visit_at


@routine
def retime(plant: State) -> None:
    """Make every move as early as it can be. Taken in their old order, each finds all that it waits for done."""
    size, now = 0, plant.clock.now
    for index in range(plant.site.vehicles):
        visit = catch_up(plant, index)
        plant.trail[index] = plant.vehicles[index].cursor
        if visit.depart < NEVER:
            push(plant.heap, size, visit.depart, index)
            size += 1
    while size:
        index, size = pop(plant.heap, size), size - 1
        position = plant.trail[index]
        visit, following = visit_at(plant, index, position), visit_at(plant, index, position + 1)
        depart = max(now, visit.ready, plant.vehicles[index].held_until)
        if following.drive and following.linked:
            depart = max(depart, plant.visits[following.before].leave)
        dwell, old_departure = following.ready - following.arrive, following.depart
        visit.depart = following.enter = depart
        visit.leave = following.arrive = depart + following.drive
        following.ready = following.arrive + dwell
        plant.trail[index] += 1
        if old_departure < NEVER:
            push(plant.heap, size, old_departure, index)
            size += 1
    for index in range(plant.site.vehicles):
        vehicle = plant.vehicles[index]
        if vehicle.errand != IDLE:
            vehicle.until = max(visit_at(plant, index, vehicle.key).ready, now)
