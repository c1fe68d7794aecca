"""What the agent sees of a plant. Times are in *units*, the mean time of a trip between two stations with its handling.

Levels are shares of a battery's capacity. A feature that does not apply to a row's kind is 0.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record, either
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tuples import positions
from agvgym.plant.simulation.errands import bays, occupant
from agvgym.plant.simulation.events import PACE_SPANS, paces
from agvgym.plant.simulation.priorities import crowding, is_held_back, order_cost, overrules_charging, preferred
from agvgym.plant.simulation.rows import oldest_order
from agvgym.plant.simulation.state import CHARGING, PARK, SERVE, WAIT, State
from agvgym.plant.traffic.windows import visit_at


class Candidate(NamedTuple):
    serves: float  # a vehicle serves an order
    charges: float  # a vehicle goes to charge
    leaves: float  # a charger
    parks: float  # a vehicle goes to park
    waits: float  # nothing is done until the next event
    favourite: float  # `rule` would take this row
    empty_travel: float  # to the pickup, the charger or the parking place
    level: float  # of the vehicle
    plugged: float  # the vehicle is charging, or on its way to
    displaces: float  # another vehicle from the charger
    level_gap: float  # by how much that one is fuller
    parking_gain: float  # how much nearer the place is to the recent orders than the vehicle's own
    held_back: float  # `rule` would let this order wait
    crowding: float  # by how much its worst wait or queue is above the limit of `rule`, in thirds
    rule_cost: float  # what `rule` holds against it, above the least of any order
    loaded_time: float  # with both handlings
    pickup_wait: float  # the expected wait for a turn at the station, in thirds
    drop_wait: float  # the same at the drop
    pickup_queue: float  # the handlings that are booked there, in fours for each node
    drop_queue: float  # the same at the drop
    pickup_delay: float  # what recent trips to the station lost in traffic, in thirds
    drop_delay: float  # the same at the drop
    age: float  # in fives
    due_slack: float  # the due time, after the expected end, in threes; 0 unless tardiness counts
    outgoing: float  # the orders that wait at its pickup, in tens
    incoming: float  # and for its drop
    # A vehicle's time is dear when few are free. These are times the share of the fleet that is not.
    scarcity: float  # that share itself
    scarce_driving: float  # the driving of the order
    scarce_waiting: float  # its waits at both stations
    onward_travel: float  # from the drop to the pickup of the oldest order that waits
    overrules_charging: float  # this is not the row of `rule`, and one of the two starts or ends a charge


class Context(NamedTuple):
    backlog: float  # orders that wait, for each vehicle
    oldest_age: float  # in fives
    idle: float  # shares of the fleet
    working: float  # the share that serves orders
    charging: float  # the share that charges
    stopped: float  # the share that has broken down
    fleet_level: float  # the mean
    lowest_level: float  # of any battery
    vacant_chargers: float  # as a share
    pace: float  # orders in a unit for each vehicle, of late
    slow_pace: float  # and over a longer time
    delay: float  # what recent trips lost in traffic, in thirds
    day_sine: float  # the time of day
    day_cosine: float  # the same, a quarter of a day apart
    tardiness: float  # it is the objective


_COLUMN = positions(Candidate)


@routine
def observe(plant: State, candidates: np.ndarray, context: np.ndarray) -> None:
    rows, least, oldest = plant.rows[: plant.episode.rows], NEVER, oldest_order(plant)
    for row in rows:
        if row.kind == SERVE:
            least = min(least, order_cost(plant, row, plant.rule))
    favourite = preferred(plant, plant.rule)
    for index in range(len(rows)):
        row, features = rows[index], candidates[index]
        features[: len(_COLUMN)] = 0
        features[_COLUMN.serves + row.kind] = 1  # the kinds of row are in the order of their columns
        if row.kind != WAIT:
            _write_vehicle(plant, row, features)
        if row.kind == SERVE:
            _write_order(plant, row, least, oldest, features)
        features[_COLUMN.favourite] = index == favourite
        features[_COLUMN.overrules_charging] = overrules_charging(plant, index, favourite)
    store(context, _context(plant, oldest))


@inline
def _write_vehicle(plant: State, row: Record, features: np.ndarray) -> None:
    free, site = plant.free[row.free], plant.site
    features[_COLUMN.empty_travel], features[_COLUMN.level] = row.empty / site.unit, free.level / plant.supply.capacity
    features[_COLUMN.plugged] = free.plugged
    if row.other != NONE:
        features[_COLUMN.displaces] = 1
        features[_COLUMN.level_gap] = (plant.free[row.other].level - free.level) / plant.supply.capacity
    if row.kind == PARK:
        gain = plant.places[free.place].usual_drive - plant.places[row.target].usual_drive
        features[_COLUMN.parking_gain] = gain / site.unit


@inline
def _write_order(plant: State, row: Record, least: float, oldest: int, features: np.ndarray) -> None:
    order, units, now = plant.orders[row.target], 1 / plant.site.unit, plant.clock.now
    origin, destination = plant.stations[order.origin], plant.stations[order.destination]
    features[_COLUMN.held_back] = is_held_back(plant, row, plant.rule)
    features[_COLUMN.rule_cost] = order_cost(plant, row, plant.rule) - least
    features[_COLUMN.crowding] = 3 * crowding(plant, row, plant.rule)
    features[_COLUMN.scarcity] = scarcity = 1 - plant.clock.free / plant.site.vehicles
    features[_COLUMN.scarce_driving] = scarcity * (row.empty + row.loaded) * units
    features[_COLUMN.scarce_waiting] = scarcity * 3 * (row.pickup_wait + row.drop_wait) * units
    features[_COLUMN.loaded_time] = row.loaded * units
    features[_COLUMN.pickup_wait] = 3 * row.pickup_wait * units
    features[_COLUMN.drop_wait] = 3 * row.drop_wait * units
    features[_COLUMN.pickup_queue] = row.pickup_queue / (4 * bays(plant, order.origin))
    features[_COLUMN.drop_queue] = row.drop_queue / (4 * bays(plant, order.drop_goal))
    features[_COLUMN.pickup_delay] = 3 * origin.delay * units
    features[_COLUMN.drop_delay] = 3 * destination.delay * units
    features[_COLUMN.age] = (now - order.release) * units / 5
    if plant.site.counts_tardiness:
        features[_COLUMN.due_slack] = capped((order.due - now - row.empty - row.loaded) * units / 3)
    features[_COLUMN.outgoing], features[_COLUMN.incoming] = origin.outgoing / 10, destination.incoming / 10
    features[_COLUMN.onward_travel] = plant.between[order.drop_goal, plant.orders[oldest].origin] * units


@inline
def _context(plant: State, oldest: int) -> Context:
    site, clock, each = plant.site, plant.clock, 1 / plant.site.vehicles
    charging, stopped, vacant, levels, lowest = 0, 0, 0, 0.0, plant.supply.capacity
    for index in range(site.vehicles):
        vehicle = plant.vehicles[index]
        charging, stopped = charging + (vehicle.errand == CHARGING), stopped + (vehicle.stops > 0)
        if vehicle.committed or vehicle.stops:
            level = visit_at(plant, index, plant.plans[index].last).level
            levels, lowest = levels + level, min(lowest, level)
    for free in plant.free[: clock.free]:
        levels, lowest = levels + free.level, min(lowest, free.level)
    for charger in range(site.chargers):
        vacant += occupant(plant, charger) == NONE
    (pace, slow_pace), day = paces(plant), 2 * np.pi * clock.now / 86_400
    return Context(
        backlog=clock.waiting * each,
        oldest_age=either(oldest == NONE, 0.0, (clock.now - plant.orders[max(oldest, 0)].release) / (5 * site.unit)),
        idle=max(clock.free - charging, 0) * each,
        working=clock.working * each,
        charging=charging * each,
        stopped=stopped * each,
        fleet_level=levels * each / plant.supply.capacity,
        lowest_level=lowest / plant.supply.capacity,
        vacant_chargers=vacant / max(site.chargers, 1),
        pace=pace * each / PACE_SPANS[0],
        slow_pace=slow_pace * each / PACE_SPANS[1],
        delay=3 * clock.delay / site.unit,
        day_sine=np.sin(day),
        day_cosine=np.cos(day),
        tardiness=site.counts_tardiness,
    )
