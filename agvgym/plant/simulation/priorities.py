"""How our rule ranks a plant's rows. It is here because its choice is also a feature, from which learning starts."""

from math import log

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.plant.simulation.errands import bays
from agvgym.plant.simulation.state import CHARGE, PARK, SERVE, WAIT, State


@inline
def preferred(plant: State, weights: Record) -> int:
    best, least = 0, NEVER
    for action in range(plant.episode.rows):
        value = priority(plant, plant.rows[action], weights)
        if value < least:
            best, least = action, value
    return best


@inline
def overrules_charging(plant: State, action: int, usual: int) -> bool:
    """The rows differ, and one of them starts or ends a charge."""
    return action != usual and (_is_on_charging(plant, plant.rows[action]) or _is_on_charging(plant, plant.rows[usual]))


@inline
def _is_on_charging(plant: State, row: Record) -> bool:
    return row.kind == CHARGE or (row.kind != WAIT and plant.free[row.free].plugged)


@inline
def priority(plant: State, row: Record, weights: Record) -> float:
    """The least goes first, by hundreds: urgent charging, orders, other charging, parking, waiting, and the rest."""
    free, units, shares = plant.free[row.free], 1 / plant.site.unit, 1 / plant.supply.capacity
    if row.kind == SERVE:
        cost = min(max(order_cost(plant, row, weights), -49.0), 49.0)
        return cost + (500 if is_held_back(plant, row, weights) else 100)
    if row.kind == CHARGE:
        level = free.level * shares
        if row.other != NONE and plant.free[row.other].level * shares - level < weights.displacing:
            if plant.free[row.other].plugged or not free.is_spare:
                return 600.0
        rank = 0 if level < weights.charge_when_busy else 200 if level < weights.charge_when_quiet else 450
        return rank + level + (row.other != NONE) + 0.1 * min(row.empty * units, 9.0)
    if row.kind == PARK:
        gain = plant.places[free.place].usual_drive - plant.places[row.target].usual_drive
        gain = (gain - weights.parking_drive * row.empty) * units
        return 300 - min(gain, 9.0) if gain > weights.parking_gain else 600.0
    return 400.0 if row.kind == WAIT else 600.0


@inline
def order_cost(plant: State, row: Record, weights: Record) -> float:
    order, site, now = plant.orders[row.target], plant.site, plant.clock.now
    origin, destination = plant.stations[order.origin], plant.stations[order.destination]
    time = row.empty + weights.pickup_wait * row.pickup_wait + weights.drop_wait * row.drop_wait
    time += weights.loaded * row.loaded + weights.delay * (origin.delay + destination.delay)
    time += weights.age * (now - order.release)
    if site.counts_tardiness:
        time += weights.lateness * min(max(now + row.empty + row.loaded - order.due, -3 * site.unit), 0.0)
    cost = time / site.unit + weights.backlog * (origin.outgoing + destination.incoming) / site.vehicles
    return cost + weights.unplugging * plant.free[row.free].plugged - (0.0 if order.weight == 1 else log(order.weight))


@inline
def is_held_back(plant: State, row: Record, weights: Record) -> bool:
    free = plant.free[row.free]
    return (
        crowding(plant, row, weights) > 0
        or (row.empty > weights.most_empty * plant.site.unit and plant.clock.working > 0)
        or (free.plugged and free.level < weights.least_unplugged * plant.supply.capacity)
    )


@inline
def crowding(plant: State, row: Record, weights: Record) -> float:
    """How far the worst of an order's waits and queues is above its limit, with a tenth of a unit for a vehicle."""
    order, units = plant.orders[row.target], 1 / plant.site.unit
    room = 1 + weights.leniency * plant.clock.free / plant.site.vehicles
    return max(
        row.pickup_wait * units - room * weights.most_pickup_wait,
        row.drop_wait * units - room * weights.most_drop_wait,
        0.1 * (row.pickup_queue / bays(plant, order.origin) - room * weights.most_pickup_queue),
        0.1 * (row.drop_queue / bays(plant, order.drop_goal) - room * weights.most_drop_queue),
    )
