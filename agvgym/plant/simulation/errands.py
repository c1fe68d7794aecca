"""Sending a vehicle to serve, to charge or to park.

An errand is offered only if the battery would last for it even from the end of the vehicle's present plan, and back
to a parking place from which a charger is in reach. So when the quick search fails, the patient one can be afforded.
"""

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.plant.simulation.state import CHARGING, IDLE, MOVING, SERVING, State
from agvgym.plant.traffic.plans import AT_ONCE, PATIENTLY, reserve, set_stage
from agvgym.plant.traffic.state import PASSING, REFILLING, WORKING
from agvgym.plant.traffic.windows import visit_at

_MEMORY = 0.1  # the weight of the latest trip in a station's delay
_HANDOVER = 0.9  # the share of its successor's drive for which a displaced vehicle stays


@inline
def charger_goal(plant: State, charger: int) -> int:
    return plant.site.stations + charger


@inline
def place_goal(plant: State, place: int) -> int:
    return plant.site.stations + plant.site.chargers + place


@inline
def bays(plant: State, goal: int) -> int:
    return plant.goals[goal].end_spot - plant.goals[goal].first_spot


@inline
def _suffices(plant: State, level: float, need: float) -> bool:
    return allowance(level, plant.supply.capacity / 2) >= need


@inline
def can_park(plant: State, level: float, goal: int, place: int) -> bool:
    """Whether a vehicle with that level at a goal may end on a parking place."""
    drive = plant.between[goal, place_goal(plant, place)]
    return _suffices(plant, level - plant.site.empty * drive, plant.places[place].need)


@inline
def loaded_time(plant: State, order: Record) -> float:
    handling = plant.stations[order.origin].handling + plant.stations[order.destination].handling
    return handling + plant.between[order.origin, order.drop_goal]


@inline
def trip_time(plant: State, order: Record) -> float:
    """From the start of its pickup to the end of its drop."""
    return loaded_time(plant, order) + plant.floor.loss


@inline
def _level_after(plant: State, free: Record, order: Record) -> float:
    """At the worst, which is by way of its parking place."""
    approach = plant.between[place_goal(plant, free.place), order.origin]
    return free.at_rest - plant.site.empty * approach - plant.site.loaded * loaded_time(plant, order)


@inline
def can_serve(plant: State, free: Record, order: Record) -> bool:
    site = plant.site
    if site.high and free.level < (site.high if plant.vehicles[free.vehicle].is_due else site.low):
        return False
    if min(free.level, free.at_rest) >= site.ample:
        return True
    if free.plugged:  # it must also do without the rest of its charge
        use = site.empty * plant.distances[order.origin, free.pose] + site.loaded * loaded_time(plant, order)
        if not can_park(plant, free.level - use, order.drop_goal, free.place):
            return False
    return can_park(plant, _level_after(plant, free, order), order.drop_goal, free.place)


@inline
def can_charge(plant: State, free: Record, charger: int) -> bool:
    drive = plant.between[place_goal(plant, free.place), charger_goal(plant, charger)]
    return _suffices(plant, free.at_rest - plant.site.empty * drive, plant.supply.reserve)


@inline
def occupant(plant: State, charger: int) -> int:
    record = plant.chargers[charger]
    return record.user if record.place == NONE else plant.places[record.place].owner


@inline
def nearest_place(plant: State, goal: int, level: float, home: int) -> int:
    """The nearest that nobody has claimed, or the vehicle's `home`, which may be NONE."""
    drives = plant.between[goal, place_goal(plant, 0) :]
    best, least = home, NEVER if home == NONE else drives[home]
    for place in range(plant.site.places):
        if drives[place] < least and plant.places[place].owner == NONE and can_park(plant, level, goal, place):
            best, least = place, drives[place]
    return best


@inline
def refuge(plant: State, free: Record) -> int:
    """Where a vehicle could go to clear a charger, or NONE."""
    if plant.places[free.place].charger == NONE:
        return (
            free.place
            if can_park(plant, free.level, charger_goal(plant, plant.vehicles[free.vehicle].charger), free.place)
            else NONE
        )
    return nearest_place(plant, place_goal(plant, free.place), free.at_rest, NONE)


@inline
def can_trade(plant: State, free: Record, other: Record) -> bool:
    """Whether a vehicle can swap parking places with the one on its nearest charger."""
    place = plant.places[free.place]
    is_nearest = place.siding != NONE and place.nearest_charger == plant.places[other.place].charger
    return is_nearest and can_park(plant, other.at_rest, place_goal(plant, other.place), free.place)


@routine
def _send(plant: State, index: int, errand: int, stages: int, place: int, patient: bool, stay: float) -> None:
    """Plan the stages that are set, and one more to a parking place."""
    vehicle, plan = plant.vehicles[index], plant.plans[index]
    set_stage(plant, stages, place_goal(plant, place), PASSING, 0.0, plant.site.empty, False)
    # A patient plan waits even for what a charging vehicle will drive an hour from now, so it is the last resort.
    manner = PATIENTLY if patient else AT_ONCE
    while not reserve(plant, index, stages + 1, plant.places[place].need, manner, stay * (manner == AT_ONCE)):
        if manner == PATIENTLY:
            raise RuntimeError("no plan was found for a vehicle, although there always is one")
        manner += 1
    is_added = manner != AT_ONCE
    plant.clock.detours += is_added
    free_charger(plant, index)
    if plant.places[vehicle.place].owner == index:
        plant.places[vehicle.place].owner = NONE
    plant.places[place].owner, vehicle.place, vehicle.unparked = index, place, False
    # A plan that was added to the old one is seen through, or plans could grow without end.
    vehicle.errand, vehicle.committed = MOVING if is_added and errand == IDLE else errand, is_added or errand == SERVING
    vehicle.pickup, vehicle.key = plan.earlier_work, plan.work if stages else plan.last
    vehicle.until = NEVER if vehicle.errand == IDLE else max(visit_at(plant, index, vehicle.key).ready, plant.clock.now)


@inline
def free_charger(plant: State, index: int) -> None:
    vehicle = plant.vehicles[index]
    if vehicle.charger != NONE and plant.chargers[vehicle.charger].user == index:
        plant.chargers[vehicle.charger].user = NONE
    vehicle.charger, vehicle.is_due = NONE, False


@inline
def stage_pickup(plant: State, stage: int, order: Record) -> None:
    set_stage(plant, stage, order.origin, WORKING, plant.stations[order.origin].handling, plant.site.empty, False)


@inline
def stage_drop(plant: State, stage: int, order: Record) -> None:
    handling = plant.stations[order.destination].handling
    set_stage(plant, stage, order.drop_goal, WORKING, handling, plant.site.loaded, True)


@inline
def serve(plant: State, free: Record, number: int) -> None:
    order, index = plant.orders[number], signed(free.vehicle)
    origin, destination = plant.stations[order.origin], plant.stations[order.destination]
    stage_pickup(plant, 0, order)
    stage_drop(plant, 1, order)
    place = nearest_place(plant, order.drop_goal, _level_after(plant, free, order), signed(free.place))
    _send(plant, index, SERVING, 2, place, False, 0.0)
    vehicle = plant.vehicles[index]
    vehicle.order, order.vehicle = number, index

    pickup = visit_at(plant, index, vehicle.pickup).arrive
    lost_before = max(
        pickup - plant.clock.now - free.delay - plant.distances[order.origin, free.pose] - plant.floor.loss, 0.0
    )
    lost_after = max(vehicle.until - pickup - trip_time(plant, order), 0.0)
    origin.delay += _MEMORY * (lost_before - origin.delay)
    destination.delay += _MEMORY * (lost_after - destination.delay)
    plant.clock.delay += _MEMORY / 4 * (lost_before + lost_after - plant.clock.delay)


@inline
def park(plant: State, free: Record, place: int) -> None:
    _send(plant, signed(free.vehicle), IDLE, 0, place, False, 0.0)


@inline
def charge(plant: State, free: Record, charger: int, displaced: int) -> None:
    """`displaced` is the free vehicle that must clear the charger first, or NONE."""
    index, goal, trades = signed(free.vehicle), charger_goal(plant, charger), False
    if displaced != NONE:
        other = plant.free[displaced]
        trades = refuge(plant, other) == NONE
        if trades:  # it makes way at a siding, and the other takes its place
            set_stage(plant, 0, plant.places[free.place].siding, PASSING, 0.0, plant.site.empty, False)
            reserve(plant, index, 1, 0.0, PATIENTLY, 0.0)
        # It goes on charging while the other is on its way.
        is_there = plant.distances[goal, other.pose] == 0
        stay = _HANDOVER * (free.delay + plant.distances[goal, free.pose]) * is_there
        place = signed(free.place) if trades else refuge(plant, other)
        _send(plant, signed(other.vehicle), IDLE, 0, place, trades, stay)
    is_due = plant.site.high > 0 and free.level < plant.site.low
    place, until = plant.chargers[charger].place, plant.supply.capacity
    if is_due:
        until = min(max(plant.site.high, plant.site.ample), until)
    if place == NONE:
        place = nearest_place(plant, goal, until, signed(free.place))
    set_stage(plant, 0, goal, REFILLING, until, plant.site.empty, False)
    _send(plant, index, CHARGING, 1, place, trades, 0.0)
    plant.chargers[charger].user, plant.vehicles[index].charger = index, charger
    plant.vehicles[index].is_due = is_due
