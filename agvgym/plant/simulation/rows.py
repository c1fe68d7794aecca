"""The rows on offer. There are at most `MOST_ROWS`, however many vehicles and orders there are.

Between two stations orders go in turn, so each pair offers its oldest, with the vehicle that would be there first.
A vehicle that charges, or is low, is a *spare*: the fullest spare is offered where no other can go, and for the one
order that it would reach sooner by the most.

An order becomes *pressing* when too many have overtaken it, or when it has waited long and nobody is at work. Then
only the rows that bring it nearer are left, so that no agent can starve it or stall the plant.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.plant.simulation.errands import (
    can_charge,
    can_park,
    can_serve,
    can_trade,
    charger_goal,
    occupant,
    place_goal,
    refuge,
    trip_time,
)
from agvgym.plant.simulation.state import CHARGE, CHARGING, IDLE, LEAVE, MOST_ORDERS, PARK, SERVE, WAIT, State
from agvgym.plant.traffic.plans import first_choice, level_on
from agvgym.plant.traffic.windows import opening, turn_at, visit_at

_PATIENCE = 3.0  # in units
_MOST_OVERTAKERS = 20  # for each vehicle
_WORTH_CHARGING = 0.9  # shares of the capacity
_WORTH_DISPLACING = 0.1


@routine
def list_rows(plant: State) -> None:
    plant.episode.rows = 0
    _list_free_vehicles(plant)
    if plant.supply.standing:
        _list_rescue(plant)
    if plant.episode.rows or not plant.clock.free:
        return
    oldest = oldest_order(plant)
    pressing = oldest != NONE and _is_pressing(plant, plant.orders[oldest])
    if oldest != NONE:
        _list_orders(plant, oldest if pressing else NONE)
    if not (pressing and plant.episode.rows and not plant.clock.working):  # or vehicles could trade places for ever
        _list_relief(plant)
    if pressing and plant.episode.rows:
        return
    if plant.site.chargers:
        _list_charges(plant, pressing)
    if not plant.clock.waiting:
        _list_parking(plant)
    if plant.episode.rows and not pressing:
        _list_leaving(plant)
    if plant.episode.rows and (not pressing or _is_anyone_busy(plant)):
        _offer(plant, WAIT, 0, 0, NONE)


@inline
def oldest_order(plant: State) -> int:
    oldest = NONE
    for pair in plant.waiting[: plant.clock.pairs]:
        oldest = plant.pairs[pair].first if oldest == NONE else min(oldest, plant.pairs[pair].first)
    return oldest


@inline
def _is_pressing(plant: State, order: Record) -> bool:
    stalls = not plant.clock.working and plant.clock.now - order.release > _PATIENCE * plant.site.unit
    return stalls or order.overtaken >= _MOST_OVERTAKERS * (plant.site.vehicles + 1)


@inline
def _is_anyone_busy(plant: State) -> bool:
    busy = False
    for vehicle in plant.vehicles[: plant.site.vehicles]:
        busy |= vehicle.errand != IDLE
    return busy


@inline
def _list_free_vehicles(plant: State) -> None:
    clock = plant.clock
    clock.free = 0
    for index in range(plant.site.vehicles):
        vehicle = plant.vehicles[index]
        if vehicle.committed or vehicle.stops:
            continue
        position, last, free = first_choice(plant, index), plant.plans[index].last, plant.free[clock.free]
        visit = visit_at(plant, index, position)
        free.vehicle, free.pose, free.place = index, visit.pose, vehicle.place
        free.delay, free.level = max(visit.arrive - clock.now, 0.0), level_on(plant, visit, 0.0)
        free.at_rest = free.level if position == last else visit_at(plant, index, last).level
        free.plugged = vehicle.errand == CHARGING
        free.is_spare = free.plugged or free.level < plant.site.low
        clock.free += 1


@inline
def _offer(plant: State, kind: int, free: int, target: int, other: int) -> Record:
    row = plant.rows[plant.episode.rows]
    plant.episode.rows += 1
    row.kind, row.free, row.target, row.other = kind, free, target, other
    row.empty = row.loaded = row.pickup_wait = row.drop_wait = 0.0
    row.pickup_queue = row.drop_queue = 0
    return row


@inline
def _approach(plant: State, free: int, goal: int) -> float:
    return plant.free[free].delay + plant.distances[goal, plant.free[free].pose]


@inline
def _list_orders(plant: State, only: int) -> None:
    choices, count, fullest = plant.choices, 0, NONE
    for index in range(plant.clock.free):
        if plant.free[index].is_spare and (fullest == NONE or plant.free[index].level > plant.free[fullest].level):
            fullest = index
    for pair in plant.waiting[: plant.clock.pairs]:
        number = plant.pairs[pair].first
        if only in (NONE, number):
            choice = choices[count]
            choice.order, choice.free = number, _best_vehicle(plant, plant.orders[number], fullest, only != NONE)
            if choice.free != NONE:
                choice.empty = _approach(plant, choice.free, plant.orders[number].origin)
                count += 1
    if count > MOST_ORDERS:
        _shortlist(plant, count)
    by_spare, gain = NONE, 0.0
    for choice in choices[: min(count, MOST_ORDERS)]:
        _offer_order(plant, choice.free, signed(choice.order))
        order = plant.orders[choice.order]
        if fullest != NONE and choice.empty - _approach(plant, fullest, order.origin) > gain:
            if can_serve(plant, plant.free[fullest], order):
                by_spare, gain = signed(choice.order), choice.empty - _approach(plant, fullest, order.origin)
    if by_spare != NONE:
        _offer_order(plant, fullest, by_spare)


@inline
def _best_vehicle(plant: State, order: Record, fullest: int, any_spare: bool) -> int:
    best, soonest, distances = NONE, NEVER, plant.distances[order.origin]
    for index in range(plant.clock.free):
        free = plant.free[index]
        if not free.is_spare and free.delay + distances[free.pose] < soonest and can_serve(plant, free, order):
            best, soonest = index, free.delay + distances[free.pose]
    if best == NONE and fullest != NONE and can_serve(plant, plant.free[fullest], order):
        return fullest
    for index in range(plant.clock.free if best == NONE and any_spare else 0):
        best = index if can_serve(plant, plant.free[index], order) else best
    return best


@inline
def _shortlist(plant: State, count: int) -> None:
    """Bring to the front, in turns, the oldest, the nearest, and the one that would be done soonest."""
    choices = plant.choices
    for choice in choices[:count]:
        order = plant.orders[choice.order]
        # A station with a crowd of orders soon has a queue, and its orders must not take all rows.
        crowd = plant.stations[order.origin].delay + plant.stations[order.destination].delay
        choice.promise = (choice.empty + crowd + 0.3 * plant.between[order.origin, order.drop_goal]) / order.weight
    for turn in range(MOST_ORDERS):
        best, least = turn, NEVER
        for index in range(turn, count):
            choice = choices[index]
            key = 1.0 * choice.order if turn % 3 == 0 else choice.empty if turn % 3 == 1 else choice.promise
            if key < least:
                best, least = index, key
        choices[count] = choices[best]
        choices[best] = choices[turn]
        choices[turn] = choices[count]


@inline
def _offer_order(plant: State, free: int, number: int) -> None:
    row, order = _offer(plant, SERVE, free, number, NONE), plant.orders[number]
    row.empty, row.loaded = _approach(plant, free, order.origin), trip_time(plant, order)
    arrival = plant.clock.now + row.empty
    pickup, row.pickup_queue = turn_at(plant, order.origin, arrival, plant.stations[order.origin].handling)
    row.pickup_wait = min(pickup - arrival, 100 * plant.site.unit)
    arrival += row.pickup_wait + row.loaded - plant.stations[order.destination].handling
    drop, row.drop_queue = turn_at(plant, order.drop_goal, arrival, plant.stations[order.destination].handling)
    row.drop_wait = min(drop - arrival, 100 * plant.site.unit)


@inline
def _as_free(plant: State, vehicle: int) -> int:
    for index in range(plant.clock.free):
        if plant.free[index].vehicle == vehicle:
            return index
    return NONE


@inline
def _list_charges(plant: State, pressing: bool) -> None:
    """The emptiest vehicle and the nearest to a vacant charger; and the emptiest in place of the fullest."""
    site, most = plant.site, plant.supply.capacity * (1.0 if pressing else _WORTH_CHARGING)
    emptiest, nearest, least = (NONE, NONE), (NONE, NONE), NEVER
    fullest, its_charger = NONE, NONE
    for charger in range(site.chargers):
        if occupant(plant, charger) != NONE:
            other = _as_free(plant, occupant(plant, charger))
            if other != NONE and (fullest == NONE or plant.free[other].level > plant.free[fullest].level):
                fullest, its_charger = other, charger
            continue
        spot = plant.goal_spots[plant.goals[charger_goal(plant, charger)].first_spot]
        clear_in = opening(plant, spot) - plant.clock.now
        for index in range(plant.clock.free):
            free, drive = plant.free[index], _approach(plant, index, charger_goal(plant, charger))
            is_clear = clear_in < drive + site.unit  # or it would wait in a lane
            if is_clear and free.level < most and _may_go_charging(plant, free) and can_charge(plant, free, charger):
                if drive < least:
                    nearest, least = (index, charger), drive
                if emptiest[0] == NONE or (free.level, drive) < (
                    plant.free[emptiest[0]].level,
                    _approach(plant, emptiest[0], charger_goal(plant, emptiest[1])),
                ):
                    emptiest = index, charger
    if emptiest[0] != NONE:
        _offer_drive(plant, CHARGE, emptiest[0], emptiest[1], NONE)
    if nearest[0] != emptiest[0]:
        _offer_drive(plant, CHARGE, nearest[0], nearest[1], NONE)
    if fullest != NONE and not pressing:
        _list_displacement(plant, fullest, its_charger)


@inline
def _may_go_charging(plant: State, free: Record) -> bool:
    return not free.plugged and plant.places[free.place].charger == NONE


@inline
def _list_displacement(plant: State, fullest: int, charger: int) -> None:
    other, best = plant.free[fullest], NONE
    least = other.level - _WORTH_DISPLACING * plant.supply.capacity
    for index in range(plant.clock.free):
        free = plant.free[index]
        if free.level < least and _may_go_charging(plant, free) and can_charge(plant, free, charger):
            best, least = index, free.level
    if best != NONE and _gives_way(plant, best, fullest):
        _offer_drive(plant, CHARGE, best, charger, fullest)


@inline
def _list_relief(plant: State) -> None:
    """The emptiest vehicle, if it is low, gets a charger that is only somebody's parking place; maybe its own."""
    best, least = NONE, plant.site.low
    for index in range(plant.clock.free):
        if plant.free[index].level < least and not plant.free[index].plugged:
            best, least = index, plant.free[index].level
    if best == NONE:
        return
    free = plant.free[best]
    if plant.places[free.place].charger != NONE:
        _offer_drive(plant, CHARGE, best, plant.places[free.place].charger, NONE)
        return
    for index in range(plant.clock.free):
        other, charger = plant.free[index], plant.places[plant.free[index].place].charger
        if charger != NONE and not other.plugged and can_charge(plant, free, charger):
            if _gives_way(plant, best, index):
                _offer_drive(plant, CHARGE, best, charger, index)
                return


@inline
def _list_rescue(plant: State) -> None:
    """A vehicle that has stood through half its margin gets a charger before anything else happens."""
    best, least = NONE, -plant.site.margin / 2
    for index in range(plant.clock.free):
        free, place = plant.free[index], plant.places[plant.free[index].place]
        if free.at_rest - place.need < least and _may_go_charging(plant, free):
            best, least = index, free.at_rest - place.need
    chosen, displaced, lowest = NONE, NONE, NEVER
    for charger in range(0 if best == NONE else plant.site.chargers):
        other = _as_free(plant, occupant(plant, charger))
        is_vacant = occupant(plant, charger) == NONE
        if can_charge(plant, plant.free[best], charger) and (is_vacant or _gives_way(plant, best, other)):
            need = -NEVER if is_vacant else -plant.free[other].level
            if need < lowest:
                chosen, displaced, lowest = charger, other, need
    if chosen != NONE:
        _offer_drive(plant, CHARGE, best, chosen, displaced)


@inline
def _gives_way(plant: State, newcomer: int, other: int) -> bool:
    """Whether a free vehicle can clear its charger."""
    if other == NONE:
        return False
    return refuge(plant, plant.free[other]) != NONE or can_trade(plant, plant.free[newcomer], plant.free[other])


@inline
def _offer_drive(plant: State, kind: int, free: int, target: int, other: int) -> None:
    row = _offer(plant, kind, free, target, other)
    row.empty = _approach(plant, free, charger_goal(plant, target) if kind == CHARGE else place_goal(plant, target))


@inline
def _list_leaving(plant: State) -> None:
    """The fullest vehicle on a charger may leave it, once it has been there for a while."""
    best = NONE
    for index in range(plant.clock.free):
        free = plant.free[index]
        if free.plugged and (best == NONE or free.level > plant.free[best].level):
            since = visit_at(plant, free.vehicle, plant.vehicles[free.vehicle].key).arrive
            best = index if plant.clock.now - since > plant.supply.idle + plant.site.unit else best
    place = NONE if best == NONE else refuge(plant, plant.free[best])
    if place != NONE:
        _offer_drive(plant, LEAVE, best, place, NONE)


@inline
def _list_parking(plant: State) -> None:
    """A vehicle that has just come free may park nearer to the recent orders, or to the latest."""
    for index in range(plant.clock.free):
        free = plant.free[index]
        if not plant.vehicles[free.vehicle].unparked:
            continue
        usual = latest = home = signed(free.place)
        distances, places = plant.distances[plant.clock.last_pickup], plant.places
        for place in range(plant.site.places):
            if places[place].owner == NONE and places[place].charger == NONE:
                usual = place if places[place].usual_drive < places[usual].usual_drive else usual
                latest = place if distances[places[place].pose] < distances[places[latest].pose] else latest
        for place in usual, home if latest == usual else latest:
            if place != home and can_park(plant, free.at_rest, place_goal(plant, home), place):
                _offer_drive(plant, PARK, index, place, NONE)
        return
