"""Replacing and extending a vehicle's plan, and following it as time passes."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.plant.traffic.motion import come_to_rest, drive, go_on, passes, stopping_loss
from agvgym.plant.traffic.planner import search, set_off
from agvgym.plant.traffic.state import PASSING, WORKING, Traffic
from agvgym.plant.traffic.supply import falls_short, refilled
from agvgym.plant.traffic.waiting import side_bay, wait_first, way_on
from agvgym.plant.traffic.windows import hold, next_nearby, release, slot, visit_at
from agvgym.plant.traffic.zones import mark_full_zones

# How a plan is sought: quickly in place of the old one, quickly after its end, or patiently after its end.
AT_ONCE, AFTERWARDS, PATIENTLY = range(3)


@inline
def put(traffic: Traffic, vehicle: int, pose: int, position: int) -> None:
    """Begin a plan at that position: now, on a spot that nobody holds."""
    plan, visit = traffic.plans[vehicle], visit_at(traffic, vehicle, position)
    plan.unlogged = plan.cursor = plan.last = plan.work = plan.earlier_work = plan.reached = plan.granted = position
    visit.pose, visit.spot, visit.move, visit.kind = pose, traffic.poses[pose].spot, NONE, PASSING
    plan.held_until = visit.enter = visit.arrive = visit.rested = visit.ready = traffic.clock.now
    visit.drive, visit.depart, visit.leave, visit.level = 0.0, NEVER, NEVER, traffic.supply.initial
    visit.halts, visit.loss, visit.is_reported = True, 0.0, True
    come_to_rest(visit)
    hold(traffic, slot(traffic, vehicle, position), visit.spot)


@inline
def catch_up(traffic: Traffic, vehicle: int) -> Record:
    """Move a vehicle's cursor to the present. Returns the visit that it is at, or driving to."""
    plan = traffic.plans[vehicle]
    while visit_at(traffic, vehicle, plan.cursor).depart < traffic.clock.now:
        plan.cursor += 1
    return visit_at(traffic, vehicle, plan.cursor)


@inline
def first_choice(traffic: Traffic, vehicle: int) -> int:
    """The first position from which its plan can still be changed."""
    catch_up(traffic, vehicle)
    position = max(traffic.plans[vehicle].cursor, traffic.plans[vehicle].granted)
    while traffic.poses[visit_at(traffic, vehicle, position).pose].is_bound:
        position += 1
    return position


@inline
def level_on(traffic: Traffic, visit: Record, stay: float) -> float:
    """With what it has gained or drawn there, until `stay` seconds from now."""
    standing = traffic.clock.now + stay - (visit.ready if visit.kind == WORKING else visit.arrive)
    if traffic.spots[visit.spot].refills and visit.kind != WORKING:
        return refilled(traffic.supply, visit.level, standing)
    return visit.level - traffic.supply.standing * max(standing, 0.0)


@inline
def set_stage(traffic: Traffic, number: int, goal: int, kind: int, work: float, draw: float, is_loaded: bool) -> None:
    """`draw` is for the drive to the goal, and `work` the time that it works there or the level that it refills to."""
    stage = traffic.stages[number]
    stage.goal, stage.kind, stage.work, stage.draw, stage.is_loaded = goal, kind, work, draw, is_loaded


@routine
def reserve(traffic: Traffic, vehicle: int, stages: int, need: float, manner: int, stay: float) -> bool:
    """Plan the `stages`, to end with a level of `need`.

    It sets off no sooner than in `stay` seconds. Where no such plan is found, the old one stays.
    """
    plan, first = traffic.plans[vehicle], first_choice(traffic, vehicle)
    first, patient = first if manner == AT_ONCE else plan.last, manner == PATIENTLY
    for position in range(plan.last, first - 1, -1):
        release(traffic, slot(traffic, vehicle, position))
    if traffic.floor.zones:
        mark_full_zones(traffic, vehicle)
    visit = visit_at(traffic, vehicle, first)
    start = _start_from(traffic, visit, stay, patient)
    end = search(traffic, stages, patient)
    length = 0 if end == NONE else _trace(traffic, end, len(traffic.trail) if patient else traffic.floor.longest_plan)
    if length and (patient or not falls_short(traffic.supply, traffic.labels[end].level, need)):
        _log(traffic, vehicle)
        if patient:
            wait_first(traffic, length)
        visit.ready = start.ready if stay else min(visit.ready, start.ready)
        _lay(traffic, vehicle, first, length, -1.0 if patient else traffic.labels[end].level - need)
        return True
    for position in range(first, plan.last + 1):
        hold(traffic, slot(traffic, vehicle, position), visit_at(traffic, vehicle, position).after)
    return False


@inline
def _start_from(traffic: Traffic, visit: Record, stay: float, patient: bool) -> Record:
    start = traffic.labels[0]
    start.gap, start.pose, start.spot, start.stage, start.driven = visit.after, visit.pose, visit.spot, 0, 0.0
    start.drive, start.arrive = 0.0 if patient else visit.drive, visit.arrive
    start.rested = visit.arrive + stopping_loss(traffic, visit) if visit.drive else visit.rested
    go_on(start, visit)
    start.ready = max(traffic.clock.now + stay, visit.rested if visit.kind == WORKING else visit.arrive)
    start.level = level_on(traffic, visit, stay)
    nearby = next_nearby(traffic, traffic.spots[visit.spot], visit.arrive)[0]
    start.closing = min(traffic.visits[visit.after].enter, nearby)
    return start


@inline
def _trace(traffic: Traffic, end: int, most: int) -> int:
    """Put the labels of the way in `trail`, the last first. Returns their number, or 0 if that is above `most`."""
    length = 1
    traffic.trail[0] = end
    while traffic.trail[length - 1]:
        if length == most:
            return 0
        traffic.trail[length], length = traffic.labels[traffic.trail[length - 1]].parent, length + 1
    return length


@inline
def _lay(traffic: Traffic, vehicle: int, first: int, length: int, spare: float) -> None:
    """Turn the trail into visits, from the position `first` on. Stepping into side bays may take `spare` supply."""
    plan = traffic.plans[vehicle]
    hold(traffic, slot(traffic, vehicle, first), traffic.labels[0].gap)
    plan.last, spent = first, 0.0
    for step in range(length - 2, -1, -1):
        label, before = traffic.labels[traffic.trail[step]], traffic.labels[traffic.trail[step + 1]]
        depart, stage = max(label.arrive - label.drive, before.ready), traffic.stages[before.stage]
        if spare >= 0 and plan.last - first + step + 4 <= traffic.floor.longest_plan:
            spent += _step_aside(traffic, vehicle, before, label, depart, before.level - spent, spare - spent)
        visit = add_visit(traffic, vehicle, label.move, label.gap, depart, label, stage.is_loaded)
        visit.level = label.level - spent
        if not label.drive:
            visit.kind, visit.rested, visit.ready = stage.kind, label.rested, label.ready
            visit.level = visit.level if visit.kind == WORKING else before.level
            plan.earlier_work, plan.work = plan.work, plan.last
    visit = visit_at(traffic, vehicle, plan.last)
    visit.depart = visit.leave = NEVER


@inline
def _step_aside(
    traffic: Traffic, vehicle: int, label: Record, following: Record, until: float, level: float, spare: float
) -> float:
    """Spend a wait in a side bay, if there is one. Returns the supply that this takes."""
    inward, gap = side_bay(traffic, label, following, until)
    if inward == NONE:
        return 0.0
    stage, outward = traffic.stages[label.stage], signed(traffic.poses[traffic.moves[inward].destination].first_move)
    inside, outside = traffic.labels[len(traffic.labels) - 2], traffic.labels[len(traffic.labels) - 1]  # unused ones
    start = set_off(inside, label, label.ready, False)
    come_to_rest(outside)
    inside.drive = drive(traffic, inside, traffic.moves[inward], stage.is_loaded)
    outside.drive = drive(traffic, outside, traffic.moves[outward], stage.is_loaded)
    onward, use = way_on(traffic, traffic.moves[outward], following), stage.draw * (inside.drive + outside.drive)
    inside.arrive, outside.arrive = start + inside.drive, until - traffic.floor.loss - traffic.moves[onward].spin
    if use > spare or inside.arrive + traffic.floor.loss > outside.arrive - outside.drive:
        return 0.0
    following.move = onward
    add_visit(traffic, vehicle, inward, gap, start, inside, stage.is_loaded).level = level - stage.draw * inside.drive
    leaving = outside.arrive - outside.drive
    visit = add_visit(traffic, vehicle, outward, label.gap, leaving, outside, stage.is_loaded)
    visit.level = level - use - traffic.supply.standing * (leaving - label.ready)
    return use


@inline
def add_visit(
    traffic: Traffic, vehicle: int, move: int, gap: int, depart: float, label: Record, is_loaded: bool
) -> Record:
    """The label gives its drive, its arrival and its motion."""
    plan = traffic.plans[vehicle]
    last, visit = visit_at(traffic, vehicle, plan.last), visit_at(traffic, vehicle, plan.last + 1)
    last.depart, last.leave, plan.last = depart, label.arrive, plan.last + 1
    visit.move, visit.kind, visit.is_loaded, visit.drive = move, PASSING, is_loaded, label.drive
    if move == NONE:
        visit.pose, visit.spot = last.pose, last.spot
    else:
        visit.pose, visit.spot = traffic.moves[move].destination, traffic.moves[move].spot
    visit.is_reported = move == NONE or traffic.moves[move].ends_on_node
    if last.drive:
        _price_halt(traffic, last, move == NONE or not passes(last, depart), move)
    go_on(visit, label)
    visit.enter, visit.arrive, visit.ready = depart, label.arrive, label.arrive
    _price_halt(traffic, visit, True, NONE)
    hold(traffic, slot(traffic, vehicle, plan.last), gap)
    return visit


@inline
def _price_halt(traffic: Traffic, visit: Record, is_planned: bool, onward: int) -> None:
    """The drives around a halt that was not planned keep their times, so it must stand for starting again too."""
    if is_planned:
        visit.loss = stopping_loss(traffic, visit)
    else:
        visit.loss = max(traffic.moves[visit.move].top_speed, traffic.moves[onward].top_speed) * traffic.floor.inertia
    visit.halts, visit.rested = is_planned, visit.arrive + visit.loss


@inline
def _log(traffic: Traffic, vehicle: int) -> None:
    """Move the visits that are over to the log. The one just left is still held, as are any not reported as left."""
    plan, clock = traffic.plans[vehicle], traffic.clock
    end = min(plan.cursor - 1, plan.reached) if plan.granted > plan.reached else plan.cursor - 1
    while plan.unlogged < end:
        visit = visit_at(traffic, vehicle, plan.unlogged)
        release(traffic, slot(traffic, vehicle, plan.unlogged))
        if len(traffic.log):
            entry = traffic.log[clock.logged]
            entry.vehicle, entry.is_loaded, entry.move = vehicle, visit.is_loaded, visit.move
            entry.arrive, entry.depart = visit.arrive, visit.depart
            clock.logged += 1
        plan.unlogged += 1
