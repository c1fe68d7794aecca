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
    segments=int,  # for empty vehicles. As many follow for loaded ones
    speed=float,
    inertia=float,  # seconds for a change of speed by 1 m/s
    loss=float,  # the most that braking to a halt costs
    # What the way that is left, and the way so far, weigh in the quick search beside the time of arrival.
    heuristic_weight=float,
    driving_weight=float,
)
# What vehicles use up, and get back on some spots. Rates are for a second.
SUPPLY = record(
    capacity=float,
    reserve=float,
    initial=float,
    working=float,  # what work draws
    standing=float,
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
)
POSE = record(spot=Index, first_move=Index, end_move=Index, is_bound=bool)  # a bound one leads only into a dead end
MOVE = record(
    destination=Index,
    spot=Index,
    passes_mark=bool,  # a place that a history names
    passes_node=bool,
    ends_on_node=bool,
    first_segment=Index,
    end_segment=Index,
    least=float,  # its time at the speed limits
    least_loaded=float,
    most=float,  # and with all that braking and turning can add
    most_loaded=float,
    top_speed=float,
    # The corner at its start.
    bend_speed=float,
    arc=float,
    shortening=float,
    spin=float,
)
GOAL = record(first_spot=Index, end_spot=Index, is_station=bool)  # in `goal_spots`
ZONE = record(first_slot=int, capacity=int, inside=int, full_since=float)
_MOTION = dict.fromkeys(["speed", "held", "peak", "cruised"], float)  # the last two steady speeds, and for how far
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
    is_reported=bool,  # by a real vehicle, when it gets there
    halts=bool,  # the next drive starts from rest
    loss=float,  # the least that it stands here, if it does
    drive=float,
    arrive=float,
    rested=float,  # when it could set off again after a halt
    ready=float,  # when its work is done
    depart=float,
    level=float,  # on arrival; after the work, if that draws
    **_MOTION,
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
    **_MOTION,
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
    segments: Records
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


CONSTANT = "floor", "supply", "spots", "near", "poses", "moves", "segments", "goals", "goal_spots", "distances"
SCRATCH = "labels", "label_of", "heap", "trail", "cleared"

# Compiled code takes one flat tuple. So traffic's user has all of `Arrays` in its own, and a `clock` with the fields
# `now` and `logged`.
Traffic = Any
