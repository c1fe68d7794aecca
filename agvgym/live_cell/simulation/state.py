"""A running cell in flat arrays, for compiled code.

The first arrays are the shop's own, and hold its planned data. Fields marked *hidden* hold the future: only
the simulator may read them.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Record, Records, record

MOST_ROWS = 48  # in a crowded cell, the jobs that came first get them
FLOW_TIME, TARDINESS, MAKESPAN, COSTS = range(4)
# A job is ready to go on, on a vehicle, in its machine's queue, or being worked on.
READY, RIDING, QUEUED, WORKING = range(4)
# What a machine or vehicle is doing. UNAVAILABLE is the time before the starting state frees it.
IDLE, UNAVAILABLE, MACHINING, FETCHING, WAITING, CARRYING, HOMING, QUEUEING, CHARGING, SETTING_UP = range(10)
START, FETCH, CHARGE, WAIT = range(4)  # the kinds of row

CLOCK = record(
    objective=int,
    repair_time=float,
    outages=int,  # hidden
    closing=int,  # hidden: how many jobs will arrive in all
    weights=float,  # hidden: of all jobs
    now=float,
    weight_present=float,
    turns=int,  # operations chosen so far
    arrived=int,
    present=int,
    next_outage=int,
    charges=int,
    orders=int,  # given to vehicles so far
    surprises=int,  # arrivals, breakdowns and repairs so far
    work_seen=float,  # the least time of all jobs that have arrived
    steps_seen=int,
    asked=int,  # the resource that is to decide
)
JOB = record(status=int, step=int, place=int, since=float, option=int, vehicle=int)  # option: where it is bound
# The places come first, and then the vehicles.
RESOURCE = record(
    doing=int,
    job=int,
    down=int,  # how many breakdowns hold it
    until=float,  # hidden: when it is done, or while it is down, how long it still needs
    planned=float,  # the time of what it is doing, by the plan
    expected=float,  # when it should be done, by the plan and the repairs so far
    since=float,  # when it went down, or began to queue
    asked=bool,  # it chose to wait, and nothing has happened since
    rested=bool,  # it chose to wait while there was no work at all
    family=int,  # machines: what it is set up for, or is being
    work=float,  # machines: the planned time of the operation in hand
    detour=float,  # vehicles: the drive to its charge
    demand=float,  # machines: the work for it in all jobs that have arrived
    place=int,  # vehicles: where it is, or will be when its task is done
    missing=float,  # likewise, but before any charge that is to come: the energy that its battery lacks
    charge_level=float,  # of its last charge, or 0 if it has carried since
)
# By step: three hidden factors, and what happened.
STEP = record(
    empty_factor=float,
    loaded_factor=float,
    work_factor=float,
    place=int,
    start=float,
    vehicle=int,
    departure=float,
    pickup=float,
    turn=int,
    chosen=float,  # when its machine began to set up for it
    machine_turn=int,
)
OUTAGE = record(time=float, resource=int, change=int)  # hidden
CHARGE_LOG = record(vehicle=int, departure=float, start=float, turn=int, level=float)
ROW = record(kind=int, job=int, option=int, level=float)
# By place: what waits for its machine, and for a vehicle.
BACKLOG = record(work=float, jobs=int, shortest_coming=float, first_ready=float, ready_jobs=int)


@by_reference
class State(NamedTuple):
    episode: Record
    cell: Record
    travel: np.ndarray
    levels: np.ndarray
    fleet: Records  # the shop's vehicles, for their data only
    routes: Records
    steps: Records
    options: Records
    starts: Records
    clock: Record
    arrivals: np.ndarray  # hidden: the jobs by release
    outages: Records
    jobs: Records
    present: np.ndarray  # the jobs in the cell, by arrival
    resources: Records
    first_places: Records  # as they are at the start
    setups: np.ndarray
    log: Records
    charges: Records
    rows: Records
    backlogs: Records
