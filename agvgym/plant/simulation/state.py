"""A plant in flat arrays, for compiled code.

A vehicle's *plan* is a list of *visits*, which always ends on a parking place that it has claimed for good. Work on
a node is a visit of its own, which follows the arrival without a drive. Fields marked *hidden* hold the future: only
the simulator may read them. Rates are for a second.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Index, Record, Records, record

MOST_ORDERS = 12  # that get a row at one time
MOST_ROWS = MOST_ORDERS + 8

SERVE, CHARGE, LEAVE, PARK, WAIT = range(5)  # the kinds of row
IDLE, SERVING, CHARGING, MOVING = range(4)  # a vehicle's errand. An idle one may still be on its way to park
PASSING, HANDLING, PLUGGED = range(3)  # the kinds of visit

SITE = record(
    nodes=int,
    stations=int,
    chargers=int,
    places=int,  # for parking
    vehicles=int,
    orders=int,  # hidden
    stop_events=int,  # hidden
    ring=int,  # the room for one vehicle's visits, a power of two
    longest_plan=int,  # that the quick search may give
    counts_tardiness=bool,
    unit=float,  # the mean time of a trip between two stations, with its handling
    # Without a battery, the level stays at a capacity of 1.
    capacity=float,
    reserve=float,
    empty=float,
    loaded=float,
    charge=float,
    slow_above=float,
    slow_charge=float,
    docking=float,
    ample=float,  # a level that is enough for any order
    low=float,  # below this level a vehicle is a spare, like those that charge
)
CLOCK = record(
    now=float,
    wake=float,  # when a dispatcher that chose to wait is asked again, if nothing happens
    resting=bool,  # it has chosen to wait, and nothing has happened since
    released=int,
    waiting=int,
    working=int,
    done=int,
    late=int,  # of those released and not done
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
NODE = record(
    first_edge=Index,
    end_edge=Index,
    least_exit=float,
    least_entry=float,
    exclusive=bool,  # whether it holds one vehicle at a time
    is_bay=bool,  # a dead end
    is_charger=bool,
    is_place=bool,
    clearing=float,  # for a bay: the time for one vehicle to clear the node before it, and the next to get there
)
EDGE = record(destination=Index, time=float)
# The first visits are the nodes' own: each is the head of a ring of the visits that hold it, in order of time.
VISIT = record(
    enter=float,  # the node is held from here
    leave=float,  # to here
    before=Index,
    after=Index,
    node=Index,
    linked=bool,
    kind=np.int8,
    drive=float,  # the time of the edge that leads to it
    arrive=float,
    ready=float,  # when its work is done
    depart=float,
    level=float,  # on arrival; after the work, if that is handling
)
VEHICLE = record(
    # Positions in its plan, which count on for ever.
    unlogged=int,
    cursor=int,  # the visit that it is at, or driving to
    last=int,
    pickup=int,
    key=int,  # the visit whose work ends its errand
    errand=int,
    until=float,  # when that is
    committed=bool,  # it takes nothing else before then
    order=int,
    charger=int,
    place=int,  # its parking
    unparked=bool,  # the dispatcher has not yet had a say in where it parks
    stops=int,  # how many hold it
    stopped_at=float,
    held_until=float,  # as far as the plans assume
)
# What a vehicle that can take an errand now has to offer.
FREE = record(
    vehicle=Index, node=Index, delay=float, level=float, at_rest=float, place=Index, plugged=bool, is_spare=bool
)
STATION = record(
    first_node=int,  # in `goal_nodes`
    end_node=int,
    handling=float,
    outgoing=int,  # orders that wait
    incoming=int,
    delay=float,  # what recent trips to it lost in traffic
)
CHARGER = record(place=int, user=int)  # its number as a parking place, or NONE
PLACE = record(
    node=Index,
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
    origin=Index,
    destination=Index,
    pair=Index,
    following=int,  # the next that waits between the same stations
    overtaken=int,  # by how many later ones, while it was the oldest
    is_late=bool,
    vehicle=int,
    pickup=float,
    drop=float,
    done=bool,
)
PAIR = record(first=int, last=int, waiting=int)  # the orders that wait between two stations
# The first order of a pair, as a choice for a row.
CHOICE = record(order=Index, free=int, release=float, empty=float, promise=float)
STOP_EVENT = record(time=float, vehicle=int, change=int)  # hidden
STAGE = record(goal=Index, kind=int, dwell=float, draw=float, soonest=float)
LABEL = record(
    gap=Index, node=Index, stage=Index, parent=Index, ready=float, arrive=float, drive=float, level=float, driven=float
)
ENTRY = record(key=float, label=Index)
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
LOG = record(vehicle=np.int32, node=np.int32, arrive=float, depart=float)


@by_reference
class State(NamedTuple):
    episode: Record
    site: Record
    clock: Record
    nodes: Records
    edges: Records
    distances: np.ndarray  # goals × nodes, as in `Layout`
    between: np.ndarray  # goals × goals
    goal_nodes: np.ndarray
    stations: Records
    chargers: Records
    places: Records
    vehicles: Records
    visits: Records
    orders: Records
    by_due: np.ndarray  # hidden
    pairs: Records
    waiting: np.ndarray  # the pairs that have orders waiting
    stop_events: Records
    free: Records
    choices: Records
    rows: Records
    # Scratch space of the planner.
    stages: Records
    labels: Records
    label_of: np.ndarray  # visits × stages
    heap: Records
    trail: np.ndarray
    # The past, for the history. With no room in them, none is kept.
    log: Records
    actions: np.ndarray
