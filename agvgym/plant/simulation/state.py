"""A plant in flat arrays, for compiled code.

Fields marked *hidden* hold the future: only the simulator may read them. Rates are for a second.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Index, Record, Records, record
from agvgym.plant.problem.weights import Weights

MOST_ORDERS = 12  # that get a row at one time
MOST_ROWS = MOST_ORDERS + 8

SERVE, CHARGE, LEAVE, PARK, WAIT = range(5)  # the kinds of row
IDLE, SERVING, CHARGING, MOVING = range(4)  # a vehicle's errand. An idle one may still be on its way to park

SITE = record(
    stations=int,
    chargers=int,
    places=int,  # for parking
    vehicles=int,
    orders=int,  # hidden
    stop_events=int,  # hidden
    weight=float,  # hidden: of all orders
    counts_tardiness=bool,
    unit=float,  # the mean time of a trip between two stations, with its handling
    # What driving draws. Without a battery, the level stays at a capacity of 1.
    empty=float,
    loaded=float,
    ample=float,  # a level that is enough for any order
    margin=float,  # what plans leave above the reserve, for standing
    low=float,  # below this level a vehicle is a spare, like those that charge
    high=float,  # unless it is 0, a low vehicle takes no order until it has charged to this level
)
RULE = record(**dict.fromkeys(Weights._fields, float))
CLOCK = record(
    now=float,
    wake=float,  # when a dispatcher that chose to wait is asked again, if nothing happens
    stirred_at=float,  # when an order last came or was done
    resting=bool,  # it has chosen to wait, and nothing has happened since
    released=int,
    waiting=int,
    working=int,
    done=int,
    unserved=float,  # the weight of the orders that are released and not done
    late=float,  # and of those among them that are late
    next_due=int,
    next_stop=int,
    pairs=int,  # that have orders waiting
    free=int,  # vehicles
    last_pickup=int,  # the station of the latest order
    logged=int,
    noted=int,
    pace=float,  # orders, fading over a few units and over many
    slow_pace=float,
    paced_at=float,
    delay=float,  # what recent trips lost in traffic
    detours=int,  # plans for which the quick search failed
)
VEHICLE = record(
    pickup=int,  # positions in its plan
    key=int,  # the visit whose work ends its errand
    errand=int,
    until=float,  # when that is
    committed=bool,  # it takes nothing else before then
    order=int,
    charger=int,
    is_due=bool,  # it went there because it was low
    place=int,  # its parking
    unparked=bool,  # the dispatcher has not yet had a say in where it parks
    stops=int,  # how many hold it
    stopped_at=float,
)
# What a vehicle that can take an errand now has to offer.
FREE = record(
    vehicle=Index, pose=Index, delay=float, level=float, at_rest=float, place=Index, plugged=bool, is_spare=bool
)
STATION = record(
    handling=float,
    outgoing=int,  # orders that wait
    incoming=int,
    delay=float,  # what recent trips to it lost in traffic
)
CHARGER = record(place=int, user=int)  # its number as a parking place, or NONE
PLACE = record(
    pose=Index,
    charger=int,  # its number as a charger, or NONE
    nearest_charger=int,
    siding=int,
    need=float,  # the level that takes a vehicle from here to a charger, with the reserve left
    owner=int,
    usual_drive=float,  # to the pickups of recent orders
)
ORDER = record(
    number=int,  # in the instance; here they are in order of release
    release=float,
    due=float,
    weight=float,
    origin=Index,  # a station, and the goal of its pickup
    destination=Index,
    drop_goal=Index,
    pair=Index,
    following=int,  # the next that waits between the same stations
    overtaken=int,  # by how many later ones, while it was the oldest
    is_late=bool,
    vehicle=int,
    pickup=float,
    drop=float,
    done=bool,
)
PAIR = record(first=int, last=int, waiting=int)  # the orders of one weight that wait between two stations
# The first order of a pair, as a choice for a row.
CHOICE = record(order=Index, free=int, release=float, empty=float, promise=float)
STOP_EVENT = record(time=float, vehicle=int, change=int)  # hidden
ROW = record(
    kind=int,
    free=int,  # which of the free vehicles
    target=int,  # an order, a charger or a parking place
    other=int,  # the free vehicle that it would displace, or NONE
    # Estimates.
    empty=float,
    loaded=float,
    pickup_wait=float,
    drop_wait=float,
    pickup_queue=int,
    drop_queue=int,
)


@by_reference
class State(NamedTuple):
    episode: Record
    site: Record
    rule: Record
    clock: Record
    between: np.ndarray  # goals × goals, as in `Layout`
    stations: Records
    chargers: Records
    places: Records
    vehicles: Records
    orders: Records
    by_due: np.ndarray  # hidden
    pairs: Records
    waiting: np.ndarray  # the pairs that have orders waiting
    stop_events: Records
    free: Records
    choices: Records
    rows: Records
    actions: np.ndarray  # for the history. With no room in it, none is kept
    # Traffic's `Arrays`.
    floor: Record
    supply: Record
    spots: Records
    near: np.ndarray
    poses: Records
    moves: Records
    segments: Records
    goals: Records
    goal_spots: np.ndarray
    distances: np.ndarray
    zones: Records
    plans: Records
    visits: Records
    log: Records
    stages: Records
    labels: Records
    label_of: np.ndarray
    heap: Records
    trail: np.ndarray
    cleared: np.ndarray
