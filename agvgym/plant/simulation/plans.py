"""Replacing and extending a vehicle's plan, and following it as time passes."""

from agvgym.core.compile import NEVER, NONE, Record, inline, routine
from agvgym.core.tolerance import allowance
from agvgym.plant.simulation.battery import charged
from agvgym.plant.simulation.planner import search
from agvgym.plant.simulation.state import HANDLING, PASSING, State
from agvgym.plant.simulation.windows import hold, release, slot, visit_at


@inline
def catch_up(plant: State, index: int) -> Record:
    """Move a vehicle's cursor to the present. Returns the visit that it is at, or driving to."""
    vehicle = plant.vehicles[index]
    while visit_at(plant, index, vehicle.cursor).depart < plant.clock.now:
        vehicle.cursor += 1
    return visit_at(plant, index, vehicle.cursor)


@inline
def level_on(plant: State, visit: Record) -> float:
    """With what it has gained there until now."""
    if plant.nodes[visit.node].is_charger and visit.kind != HANDLING:
        return charged(plant.site, visit.level, plant.clock.now - visit.arrive)
    return visit.level


@routine
def replan(plant: State, index: int, stages: int, need: float, patient: bool) -> bool:
    """Plan the `stages`, to end with a level of `need`: in place of the plan, or if `patient` after its end.

    Where no such plan is found, the old one stays.
    """
    vehicle = plant.vehicles[index]
    catch_up(plant, index)
    first = vehicle.last if patient else vehicle.cursor
    for position in range(vehicle.last, first - 1, -1):
        release(plant, slot(plant, index, position))
    visit, start = visit_at(plant, index, first), plant.labels[0]
    start.gap, start.node, start.stage, start.driven = visit.after, visit.node, 0, 0.0
    start.ready, start.level = max(plant.clock.now, visit.arrive), level_on(plant, visit)

    end = search(plant, stages, patient)
    length = 0 if end == NONE else _trace(plant, end, len(plant.trail) if patient else plant.site.longest_plan)
    if length and allowance(plant.labels[end].level, plant.site.capacity * 0.75) >= need:
        _log(plant, index)
        if not patient:
            _wait_early(plant, length)
        _lay(plant, index, first, length)
        return True
    for position in range(first, vehicle.last + 1):
        hold(plant, slot(plant, index, position), visit_at(plant, index, position).after)
    return False


@inline
def _trace(plant: State, end: int, most: int) -> int:
    """Put the labels of the way in `trail`, the last first. Returns their number, or 0 if that is above `most`."""
    length = 1
    plant.trail[0] = end
    while plant.trail[length - 1]:
        if length == most:
            return 0
        plant.trail[length], length = plant.labels[plant.trail[length - 1]].parent, length + 1
    return length


@inline
def _wait_early(plant: State, length: int) -> None:
    """The search waits right before what is in its way, where it blocks the lane. Wait as far back as can be."""
    for step in range(1, length - 1):
        label, following = plant.labels[plant.trail[step]], plant.labels[plant.trail[step - 1]]
        if following.stage == plant.labels[plant.trail[0]].stage and following.drive:
            continue  # the way to park is likely to be cancelled
        if label.drive:
            closing = plant.visits[plant.labels[label.parent].gap].enter
            latest = min(following.arrive - following.drive, closing)
            if latest > label.arrive + 1e-6:
                label.arrive = label.ready = latest


@inline
def _lay(plant: State, index: int, first: int, length: int) -> None:
    """Turn the trail into visits, from the position `first` on."""
    vehicle, visit = plant.vehicles[index], visit_at(plant, index, first)
    visit.ready = min(visit.ready, plant.labels[0].ready)
    hold(plant, slot(plant, index, first), plant.labels[0].gap)
    vehicle.last, ready = first, plant.labels[0].ready
    for step in range(length - 2, -1, -1):
        label = plant.labels[plant.trail[step]]
        visit.depart, visit.leave = max(label.arrive - label.drive, ready), label.arrive
        vehicle.last += 1
        depart, visit = visit.depart, visit_at(plant, index, vehicle.last)
        visit.node, visit.enter, visit.drive = label.node, depart, label.drive
        visit.arrive, visit.ready, visit.level, visit.kind = label.arrive, label.ready, label.level, PASSING
        if not label.drive:
            visit.kind = plant.stages[label.stage - 1].kind
            visit.level = label.level if visit.kind == HANDLING else plant.labels[label.parent].level
            vehicle.pickup, vehicle.key = vehicle.key, vehicle.last
        hold(plant, slot(plant, index, vehicle.last), label.gap)
        ready = label.ready
    visit.depart = visit.leave = NEVER


@inline
def _log(plant: State, index: int) -> None:
    """Move the visits that are over to the log. The one just left is still held, until the next is reached."""
    vehicle, clock = plant.vehicles[index], plant.clock
    while vehicle.unlogged < vehicle.cursor - 1:
        visit = visit_at(plant, index, vehicle.unlogged)
        release(plant, slot(plant, index, vehicle.unlogged))
        if len(plant.log):
            entry = plant.log[clock.logged]
            entry.vehicle, entry.node, entry.arrive, entry.depart = index, visit.node, visit.arrive, visit.depart
            clock.logged += 1
        vehicle.unlogged += 1
