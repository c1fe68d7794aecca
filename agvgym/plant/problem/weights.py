"""The options of our rule. `experiments/fit_rule.py` finds the defaults."""

from typing import NamedTuple


class Weights(NamedTuple):
    """Times are in units, the mean time of a trip with its handling. Levels are shares of the capacity."""

    # What counts against an order, where a unit of empty travel counts 1:
    pickup_wait: float = 0.14  # the expected wait for a turn at the station
    drop_wait: float = 2.0
    loaded: float = 0.27  # its own time
    delay: float = 0.14  # what recent trips to its stations lost in traffic
    age: float = -0.02
    backlog: float = -0.082  # the orders that wait for its two stations, for each vehicle
    lateness: float = -0.41  # negative while it has slack, down to -3; only where tardiness is the objective
    # An order is held back while:
    most_pickup_wait: float = 0.15
    most_drop_wait: float = 0.62
    most_pickup_queue: float = 5.5  # vehicles that are booked there, for each node
    most_drop_queue: float = 22.0
    leniency: float = 0.38  # those four limits grow by this, times the share of the fleet that is free
    most_empty: float = 6.0  # and another vehicle may soon come free
    # Batteries.
    unplugging: float = 0.042  # counts against taking a vehicle off a charger
    least_unplugged: float = 0.71  # the level below which none is
    charge_when_busy: float = 0.39  # below this level a vehicle goes before any order
    charge_when_quiet: float = 1.0  # and below this, if it has no order
    displacing: float = 0.54  # the difference in level for which it takes another's charger
    # Parking.
    parking_gain: float = 0.072  # the least that a place must save of the usual drive
    parking_drive: float = 0.13  # less this much of the drive there
