"""Traffic in flat arrays, for compiled code.

A vehicle's *plan* is a list of *visits* to spots, which always ends where it may stand for good. Work on a spot is a
visit of its own, which follows the arrival without a drive. A vehicle holds a spot from when it sets off toward it
until it has arrived at the next, and no other holds that spot, or one near it, meanwhile.
"""

from typing import Any, NamedTuple

import numpy as np

from agvgym.core.kernels.records import Index, Record, Records, record

PASSING, WORKING, REFILLING = range(3)  # the kinds of visit
MOST_STAGES = 3

FLOOR = record(
    spots=int,
    zones=int,
    vehicles=int,
    heads=int,  # of rings: the spots and the zones
    ring=int,  # the room for one vehicle's visits, a power of two
    longest_plan=int,  # that the quick search may give
    loss=float,  # of a halt
    # What the way that is left, and the way so far, weigh in the quick search beside the time of arrival.
    heuristic_weight=float,
    driving_weight=float,
    waits_early=bool,
)
# What vehicles use up, and get back on some spots. Rates are for a second.
SUPPLY = record(
    capacity=float,
    reserve=float,
    working=float,  # what work draws
    rate=float,
    slow_above=float,
    slow_rate=float,
    idle=float,  # the part of a stay in which it gains nothing
)
SPOT = record(
    first_near=Index,  # in `near`: the spots near it, and then its zones
    first_zone=Index,
    end_near=Index,
    node=Index,  # that it is on, or nearest to
    least_exit=float,
    least_entry=float,
    clearing=float,  # for a bay: the time for one vehicle to clear the spot before it, and the next to get there
    exclusive=bool,  # whether it holds one vehicle at a time
    is_bay=bool,  # a dead end
    refills=bool,
    is_place=bool,  # for parking
    is_within=bool,  # a lane
)
POSE = record(spot=Index, first_move=Index, end_move=Index, is_bound=bool)  # a bound one leads only into a dead end
MOVE = record(
    destination=Index,
    spot=Index,
    passes_node=bool,
    time=float,
    loaded_time=float,
    halt=float,  # the least that a vehicle stands before it
    turn=float,  # the part of that in which it turns
)
GOAL = record(first_spot=Index, end_spot=Index, is_station=bool)  # in `goal_spots`
ZONE = record(first_slot=int, capacity=int, inside=int, full_since=float)
# The first visits are the heads of rings: of the visits that hold a spot, or of the times in which a zone is full.
VISIT = record(
    enter=float,  # the spot is held from here
    leave=float,  # to here
    before=Index,
    after=Index,
    spot=Index,
    pose=Index,
    move=np.int32,  # that leads to it, or NONE
    linked=bool,
    is_loaded=bool,
    kind=np.int8,
    drive=float,
    arrive=float,
    rested=float,  # when it could set off again after a halt, if it need not turn
    ready=float,  # when its work is done
    depart=float,
    level=float,  # on arrival; after the work, if that draws
)
# Positions in a plan count on for ever.
PLAN = record(
    unlogged=int,
    cursor=int,  # the visit that it is at, or driving to
    last=int,
    work=int,  # the last visit with work
    earlier_work=int,
    reached=int,  # the last that a real vehicle has reported as done
    granted=int,  # and the last that it has been allowed
    turn=int,  # the next to be retimed
    held_until=float,
)
STAGE = record(goal=Index, kind=int, work=float, draw=float, is_loaded=bool, soonest=float)
LABEL = record(
    gap=Index,
    pose=Index,
    spot=Index,
    stage=Index,
    parent=Index,
    move=np.int32,
    rival=np.int32,  # the label before it for the same pose and stage, or NONE
    is_beaten=bool,
    closing=float,  # when it must have left
    arrive=float,
    rested=float,
    ready=float,
    drive=float,
    level=float,
    driven=float,
)
ENTRY = record(key=float, label=Index)
LOG = record(vehicle=np.int16, is_loaded=bool, move=np.int32, arrive=float, depart=float)


class Arrays(NamedTuple):
    floor: Record
    supply: Record
    spots: Records
    near: np.ndarray
    poses: Records
    moves: Records
    goals: Records
    goal_spots: np.ndarray
    distances: np.ndarray  # goals × poses
    zones: Records
    plans: Records
    visits: Records
    log: Records  # the visits that are over. With no room in it, none is kept
    # Scratch space.
    stages: Records
    labels: Records
    label_of: np.ndarray  # poses × stages
    heap: Records
    trail: np.ndarray
    cleared: np.ndarray  # by spot, and then by each place in each zone


CONSTANT = "floor", "supply", "spots", "near", "poses", "moves", "goals", "goal_spots", "distances"
SCRATCH = "labels", "label_of", "heap", "trail", "cleared"

# Compiled code takes one flat tuple. So traffic's user has all of `Arrays` in its own, and a `clock` with the fields
# `now` and `logged`.
Traffic = Any
