"""The columns of the shop's tokens, and the room that they take."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Records, record
from agvgym.core.kernels.tuples import positions
from agvgym.shop.simulation.state import State

RELATIONS = "same job", "same machine", "little time lost between"
AHEAD = 4  # operations of a job
MOST_JOBS, MOST_MACHINES, MOST_VEHICLES = 50, 64, 32  # attention takes time by the square of the tokens


class Token(NamedTuple):
    """A machine or a vehicle has those that apply to it. Names that end in `_far` repeat a time at a coarser scale."""

    is_machine: float  # the token is a machine
    is_vehicle: float  # the token is a vehicle
    is_next: float  # of its job
    ahead: float  # the operations before it, in fours
    is_held: float  # the job waits at its machine
    is_chosen: float  # it waits for its vehicle
    unloads: float  # it leads to the unloading station
    duration: float  # of the operation
    trip: float  # the time of the trip to it
    ready: float  # its job, or the vehicle
    start: float  # at the earliest
    free: float  # its machine
    waiting: float  # the work that is held there
    tail: float  # the least that its job needs afterwards
    tail_far: float  # `tail`, at a coarser scale
    tail_share: float  # of the time until the bound on the makespan
    slack: float  # of its job, before that bound
    slack_far: float  # `slack`, at a coarser scale
    load: float  # the work left for its machine
    load_far: float  # `load`, at a coarser scale
    load_share: float  # `load`, over the time until the bound
    machine_slack: float  # of its machine, before that bound
    machine_slack_far: float  # `machine_slack`, at a coarser scale
    fleet_slack: float  # after an estimate of the driving that is left
    top_share: float  # of its likeliest machine
    pickup: float  # the soonest
    approach: float  # the shortest empty drive to it
    haul: float  # the least loaded travel that its job needs afterwards
    onward: float  # the least time that a vehicle loses from here to another pickup
    usual_onward: float  # the mean empty drive from here to the others
    usual_approach: float  # and that from the others' drop-offs to its pickup
    setup: float  # if it were its machine's next
    cost: float  # of processing, as a delay of all work
    due: float  # its job's slack before the due date, in fours
    delay_price: float  # what it costs to delay its job
    level: float  # the share of the battery that is spent
    charge_time: float  # the time that a charge takes
    is_unused: float  # the vehicle has not worked yet
    # These are 0 where the vehicles are plain:
    slowness: float  # the share of the fastest vehicle's speed that a vehicle lacks
    discount: float  # the share of the dearest vehicle's price that it saves
    too_heavy: float  # the share of the jobs left that a vehicle cannot carry, or of the vehicles for a job
    extra_power: float  # that a job's mass takes, over the usual power
    # These are 0 without batteries:
    to_charger: float  # the drive there, from the vehicle or from the operation's machine
    from_charger: float  # the drive from there to the job
    driving: float  # that the vehicle's battery has left, or that the trip and the way back to the charger take
    need: float  # the share of a usual battery that those two drives take
    charge_delay: float  # how much later the next pickup is because vehicles must charge; a vehicle's wait for a pile


class Detail(NamedTuple):
    begin: float  # the pickup, or else the start
    is_soonest: float  # no row begins earlier
    start: float  # of the operation
    end: float  # of the operation
    waiting: float  # other work that is held at the machine
    machine_slack: float  # in fours
    rival: float  # how long before its end another job could be at the machine
    share: float  # the machine's share of the operation
    setup: float  # the setup time before it
    cost: float  # beyond the least, as a delay of all work
    urgency: float  # the price of its delay, over the time that its job still needs
    # Shares of the price of time:
    makespan_price: float  # of the makespan
    empty_price: float  # of empty travel
    setup_price: float  # of setup time
    charge_price: float  # of a charge
    energy_price: float  # of a unit of driving time
    short_charge: float  # the share of the battery that the row's charge leaves empty
    out_of_range: float  # the share of the jobs' next trips that the vehicle could not make afterwards without a charge
    next_delay: float  # the least time that it loses before one of them, with any charge
    hiring_gain: float  # an estimate of the time that one more vehicle saves, less its price


AT = positions(Token)
_LINE = record(token=int, rank=float, begin=float, approach=float)
_SITE = record(token=int, load=float, waiting=float, first=float, first_job=int, second=float)
# `origin` is NONE where no trip is to come. A job is `ready` there, and a vehicle would be `free` at `place`.
_MARK = record(job=int, origin=int, place=int, family=int, ready=float, free=float)


@by_reference
class Workspace(NamedTuple):
    lines: Records  # by job
    sites: Records  # by place
    marks: Records  # by token
    shares: np.ndarray  # machines × tokens


class Frame(NamedTuple):
    now: float
    bound: float
    fleet_slack: float


def most_tokens(batch: State) -> int:
    operations = min(AHEAD * min(batch.jobs.shape[1], MOST_JOBS), batch.steps.shape[1])
    return operations + min(batch.places.shape[1], MOST_MACHINES) + min(batch.vehicles.shape[1], MOST_VEHICLES)


def workspace(batch: State, tokens: int) -> Workspace:
    records = np.empty(batch.jobs.shape[1], _LINE), np.empty(batch.places.shape[1], _SITE), np.empty(tokens, _MARK)
    return Workspace(*records, np.empty((MOST_MACHINES, tokens), np.float32))
