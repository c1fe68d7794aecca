"""A grid in flat arrays, for compiled code.

A part passes through *stages*: one for each tick of work, and a last one on the way to the end. A *stop* is a
point that some stage heads for.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Index, Record, Records, record

FAR = 1 << 24  # the distance to a point that cannot be reached
BEAM = 48  # the partial routes that the planner keeps at each tick
DELAYS, SLOTS = 8, 1 << 14  # the shape of the table that takes its place on a small floor

FLOOR = record(
    points=int,
    stops=int,
    parts=int,
    vehicles=int,  # that can have a part
    start=int,
    period=int,
    makespan_cost=float,
    swap_cost=float,
    unit=float,  # the mean ticks of a part's shortest route
    horizon=int,  # the ticks that there is room for
    ceiling=float,  # above the objective of any routing within the horizon
    # Progress.
    station=int,
    parts_left=int,
    ticks_left=int,  # on the shortest routes of those parts, with a tick for each pickup
    makespan=int,
    swap_distance=int,
    makespan_bound=float,
    stamp=int,  # tells this tick's marks on points from older ones
    # The decision in hand.
    chosen=int,  # the part that waits for its route
    vehicle=int,
    tick=int,
)
POINT = record(
    x=int,
    y=int,
    is_site=bool,
    # As a site, against the shortest routes of an empty floor.
    traffic=float,  # the ticks that they spend on it
    exposure=float,  # their distance to it, summed over ticks
    first_swaps=float,  # the same over the swap ticks only, if all set out at tick 0
    detour=float,  # the ticks that it would add to them
    # During play.
    to_station=int,
    stamp=int,
    taken=bool,
    barred=int,  # a bit for each direction in which leaving would swap points with another vehicle
)
STAGE = record(
    stop=Index,
    point=int,
    operation=int,
    underway=bool,  # an operation has begun, so the vehicle cannot move
    instant=bool,  # the operation takes no time, and is done on arrival
    last=bool,
    tail=int,  # the least ticks from standing at the stop to delivery
    tail_exposure=float,
    tick=int,  # when its work was done
    layer=int,  # in that table: the slot of a point within a tick, less the point's number
)
PART = record(first_stage=int, end_stage=int, length=int, exposure=float, vehicle=int, start=int, delivery=int)
VEHICLE = record(
    free=int,  # the tick after the last one of its track
    retired=bool,
    part=int,
    stage=int,
    point=int,
)
TRACK = record(point=np.int32, picks_up=bool)
ROW = record(kind=int, choice=int, delivery=int, swap_distance=int, delay=int, signature=int)
STEP = record(point=np.int32, stage=np.int32, parent=np.int32)
LEAD = record(point=int, stage=int, parent=int, cost=float, outlook=float, ticks=int, swap_distance=int)


@by_reference
class State(NamedTuple):
    episode: Record
    floor: Record
    points: Records
    neighbours: np.ndarray  # points × 4 directions; NONE at an edge or obstacle
    stops: np.ndarray
    distances: np.ndarray  # stops × points, around the station
    exposures: np.ndarray  # stops × points: the distance to the station, summed along the way there
    stages: Records
    parts: Records
    vehicles: Records
    tracks: Records  # vehicles × ticks
    rows: Records
    # Scratch space.
    frontier: np.ndarray
    trail: Records  # ticks × BEAM
    leads: Records  # 2 × candidates for the beam
    seen: np.ndarray  # by stage within a part and point
    outlooks: np.ndarray
    swaps: np.ndarray  # SLOTS × DELAYS: by tick, stage and point, the least swap distance on the way there
    sources: np.ndarray  # by point: four that a vehicle may come from at this tick, and what arriving adds
