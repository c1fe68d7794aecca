"""A shop in flat arrays, for compiled code.

A *step* is one stop of a job: an operation, or its last call at the unloading station. An *option* is a
place where a step may be done. In each record the data come first, then what changes as a schedule grows.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import by_reference
from agvgym.core.kernels.records import Index, Record, Records, record

CELL = record(
    jobs=int,
    steps=int,
    options=int,
    places=int,
    machines=int,
    vehicles=int,
    piles=int,  # 0 where no vehicle can ever wait for one
    load=Index,
    charger=Index,
    alike=bool,  # whether the vehicles are all the same and start as one
    running=bool,  # whether they have trips behind them, and so may charge at once
    handling=float,  # the time of a pickup and a drop together
    has_battery=bool,
    levels=int,
    reserve=float,
    consumption=float,
    mass_consumption=float,
    charge_rate=float,
    pace=float,  # the fastest vehicle's time for a unit of travel
    power=float,  # roughly the energy that a unit of driving time takes, with and without a load
    range=float,  # the driving time in a mean battery, at that power
    charge_ratio=float,  # the charging time that a unit of driving time costs, likewise
    makespan_weight=float,
    vehicle_price=float,  # of the dearest
    least_price=float,  # of any vehicle, as a share of that
    tardiness_cost=float,
    flow_cost=float,
    empty_cost=float,
    loaded_cost=float,
    setup_cost=float,
    charge_cost=float,
    energy_cost=float,
    is_plain=bool,  # as `Shop.is_plain`: then the code for setups and further costs is skipped
    families=int,  # 0 without setups
    time_price=float,  # roughly what it costs to put all the work off by a unit of time
    unit=float,  # the mean length of a step, in which features measure time
    ceiling=float,  # above the objective of any schedule
    # Progress.
    makespan=float,
    fleet_of_rule=(np.int16, 16),  # the vehicles that each rule would use, where they cost; 0 until it is known
    tardiness=float,  # weighted
    spent=float,  # on all other costs
    turns=int,  # steps that have started
    trips=int,
    vehicles_used=int,
    hired=float,  # the sum of their prices
    # The decision in hand.
    chosen=int,  # the option that waits for its vehicle, or NONE
    holding=bool,
    tuned_at=int,  # the steps that were left when the rules were last tuned, or NONE
    steps_left=int,
    haul_left=float,
    job_bound=float,
    machine_bound=float,
    hauling=float,  # the time that all vehicles together have worked, and at least still must
    makespan_bound=float,
)
JOB = record(
    first_step=int,
    end_step=int,
    due=float,
    release=float,
    weight=float,
    counted=float,  # in a live cell: the weight that the objective gives it, which is 0 during the warm-up
    mass=float,
    origin=Index,
    first_tail=float,
    first_haul=float,
    step=Index,  # the next to finish
    place=Index,
    ready=float,
    held=int,  # the option it was delivered for and has not started, or NONE
    tail=float,  # the least time from `ready` to its completion
    haul=float,  # the least loaded driving time that it still needs
)
STEP = record(
    job=Index,
    operation=Index,  # its number within the job
    first_option=int,
    end_option=int,
    shortest=float,
    least_cost=float,  # of processing, from this step to the job's last
)
# What the schedule says of a step. It stands apart so that copies of one shop can share the steps, in the cache too.
VISIT = record(
    place=int,
    start=float,
    turn=int,  # orders the steps of a machine, where their times tie
    vehicle=int,
    pickup=float,
    trip_number=int,
    charge_start=float,  # of the charge just before this step's trip, or NONE
    charge_level=float,
)
OPTION = record(
    step=Index,
    place=Index,
    time=float,
    cost=float,  # of processing
    family=Index,  # counted from 1; 0 is none
    unloads=bool,
    tail=float,  # the least time from its end to the job's completion
    haul=float,
    onward=int,  # the next step's option on that quickest way, or NONE
    safe=bool,  # whether a vehicle fresh from the charger can make each trip on some way to the end
)
PLACE = record(
    first_free=float,
    table=Index,  # of setups; the first has only zeros
    first_family=Index,
    family=Index,
    free=float,
    # Work that has not started here.
    options=int,
    fixed_work=float,  # of operations with no other machine
    shared_work=float,  # of all operations, each split evenly among its machines
    offered=int,  # the latest row that moves a job here, while rows are being listed
)
VEHICLE = record(
    speed=float,
    pace=float,  # 1 / speed, since a division would slow every search down
    capacity=float,
    allowance=float,  # the most energy that its battery may lack
    payload=float,
    price=float,  # as a share of `cell.vehicle_price`
    rank=np.int32,  # among the best buys
    barred=bool,  # a rule or a search has left it out of its fleet
    place=Index,
    free=float,
    missing=float,  # the energy that its battery lacks
    trips=int,
    charges=int,
    pile_wait=float,
    dropped=float,  # when its last trip ended
    charge_start=float,  # of a charge since its last trip, or NONE
    charge_level=float,  # to which that charge went, or 0
    gain=float,  # the energy of that charge
    detour=float,  # its drive to that charge
)
ROW = record(
    kind=int,
    job=Index,
    option=Index,
    vehicle=int,
    # What would follow from it.
    charge_level=float,  # 0 without a charge
    charge_time=float,
    pile_wait=float,
    empty=float,
    loaded=float,
    at_pickup=float,
    pickup=float,
    start=float,
    end=float,
    missing=float,
)
# The best and second best of something that jobs compete for, so that each can look up its best rival.
CONTEST = record(best=float, job=int, second=float)
# A rule for the lookahead to play out: what each thing costs, where a unit of delay costs 1.
RULE = record(
    # In choosing a machine:
    own_time=float,
    onward_time=float,  # the least that the job needs afterwards
    own_haul=float,  # loaded travel, now and afterwards
    crowding=float,  # the work that awaits the machine
    # In choosing a job:
    queueing=float,  # its wait for the machine
    idling=float,  # the machine's wait for it
    duration=float,
    tail=float,
    demand=float,  # the work that awaits its machine
    next_queueing=float,  # its wait for the machine after that
    next_demand=float,
    slack=float,  # before its due date
    empty=float,
    loaded=float,
    haul=float,
    # In choosing a vehicle:
    approach=float,
    tying=float,  # the time from when it is free to the pickup
    energy=float,  # each unit of charging time that it will not need later
    need=float,  # not a cost: the driving that is still to come, over the loaded travel left
    hiring=float,  # the price of one that has not worked yet
    late_hiring=float,  # the same for each vehicle at work, over the steps that are left
    # Only where the shop is not plain:
    own_setup=float,  # in choosing a machine
    setup=float,  # in choosing a job
    urgency=float,  # not a cost: what a job's delay would cost, over the time that it still needs
    move_cost=float,  # in all three choices: what the move itself costs, in units of delay
)
RULES = 4
# By vehicle, and by pile. They stand apart so that the search has less to copy.
START = record(place=Index, missing=float, free=float, pile_free=float)


@by_reference
class State(NamedTuple):
    episode: Record
    cell: Record
    travel: np.ndarray
    levels: np.ndarray  # to which a vehicle may charge, from low to high
    setups: np.ndarray  # table × from × to
    jobs: Records
    steps: Records
    visits: Records  # one for each step
    options: Records
    places: Records
    vehicles: Records
    starts: Records
    piles: np.ndarray  # when each is free
    rows: Records
    contests: Records  # places × kinds of contest; scratch space for the features
    rules: Records  # RULES of them, and one on trial
