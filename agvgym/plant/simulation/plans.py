"""Replacing and extending a vehicle's plan, and following it as time passes."""

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.plant.simulation.battery import charged
from agvgym.plant.simulation.planner import search
from agvgym.plant.simulation.state import HANDLING, PASSING, State
from agvgym.plant.simulation.waiting import side_bay, wait_early
from agvgym.plant.simulation.windows import hold, release, slot, visit_at


@inline
def catch_up(plant: State, index: int) -> Record:
    """Move a vehicle's cursor to the present. Returns the visit that it is at, or driving to."""
    vehicle = plant.vehicles[index]
    while visit_at(plant, index, vehicle.cursor).depart < plant.clock.now:
        vehicle.cursor += 1
    return visit_at(plant, index, vehicle.cursor)


@inline
def level_on(plant: State, visit: Record, stay: float) -> float:
    """With what it has gained there, until `stay` seconds from now."""
    if plant.nodes[visit.node].is_charger and visit.kind != HANDLING:
        return charged(plant.site, visit.level, plant.clock.now + stay - visit.arrive)
    return visit.level


@routine
def replan(plant: State, index: int, stages: int, need: float, patient: bool, stay: float) -> bool:
    """Plan the `stages`, to end with a level of `need`: in place of the plan, or if `patient` after its end.

    It sets off no sooner than in `stay` seconds. Where no such plan is found, the old one stays.
    """
    vehicle = plant.vehicles[index]
    catch_up(plant, index)
    first = vehicle.last if patient else vehicle.cursor
    for position in range(vehicle.last, first - 1, -1):
        release(plant, slot(plant, index, position))
    visit, start = visit_at(plant, index, first), plant.labels[0]
    start.gap, start.node, start.stage, start.driven = visit.after, visit.node, 0, 0.0
    start.ready, start.level = max(plant.clock.now + stay, visit.arrive), level_on(plant, visit, stay)

    end = search(plant, stages, patient)
    length = 0 if end == NONE else _trace(plant, end, len(plant.trail) if patient else plant.site.longest_plan)
    if length and allowance(plant.labels[end].level, plant.site.capacity * 0.75) >= need:
        _log(plant, index)
        if not patient:
            wait_early(plant, length)
        visit.ready = start.ready if stay else min(visit.ready, start.ready)
        _lay(plant, index, first, length, -1.0 if patient else plant.labels[end].level - need)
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
def _lay(plant: State, index: int, first: int, length: int, spare: float) -> None:
    """Turn the trail into visits, from the position `first` on. Stepping into side bays may take `spare` energy."""
    vehicle = plant.vehicles[index]
    hold(plant, slot(plant, index, first), plant.labels[0].gap)
    vehicle.last, spent = first, 0.0
    for step in range(length - 2, -1, -1):
        label, before = plant.labels[plant.trail[step]], plant.labels[plant.trail[step + 1]]
        depart = max(label.arrive - label.drive, before.ready)
        if vehicle.last - first + step + 4 <= plant.site.longest_plan:
            spent += _step_aside(plant, index, before, depart, before.level - spent, spare - spent)
        visit = _add_visit(plant, index, signed(label.node), signed(label.gap), depart, label.arrive, label.drive)
        visit.level = label.level - spent
        if not label.drive:
            visit.kind, visit.ready = plant.stages[label.stage - 1].kind, label.ready
            visit.level = visit.level if visit.kind == HANDLING else before.level
            vehicle.pickup, vehicle.key = vehicle.key, vehicle.last
    visit = visit_at(plant, index, vehicle.last)
    visit.depart = visit.leave = NEVER


@inline
def _step_aside(plant: State, index: int, label: Record, until: float, level: float, spare: float) -> float:
    """Spend a wait in a side bay, if there is one. Returns the energy that this takes."""
    number, gap = side_bay(plant, label, until)
    if number == NONE:
        return 0.0
    edge, draw, start = plant.edges[number], plant.stages[label.stage].draw, label.ready
    back = plant.nodes[edge.destination].least_exit
    energy = draw * (edge.time + back)
    if energy > spare:
        return 0.0
    inside = _add_visit(plant, index, signed(edge.destination), gap, start, start + edge.time, edge.time)
    outside = _add_visit(plant, index, signed(label.node), signed(label.gap), until - back, until, back)
    inside.level, outside.level = level - draw * edge.time, level - energy
    return energy


@inline
def _add_visit(plant: State, index: int, node: int, gap: int, depart: float, arrive: float, drive: float) -> Record:
    vehicle = plant.vehicles[index]
    last, visit = visit_at(plant, index, vehicle.last), visit_at(plant, index, vehicle.last + 1)
    last.depart, last.leave, vehicle.last = depart, arrive, vehicle.last + 1
    visit.node, visit.kind, visit.drive = node, PASSING, drive
    visit.enter, visit.arrive, visit.ready = depart, arrive, arrive
    hold(plant, slot(plant, index, vehicle.last), gap)
    return visit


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
