"""What the agent sees of the shop.

Times are in *units*, the mean length of a step, or in *horizons*, the time from now to the estimated end.
A row for a move, a charge or a hold describes the whole move that would follow from it.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.compile import NEVER, NONE, Record, either, inline, routine
from agvgym.core.tuples import store
from agvgym.shop.kernel import earliest_start
from agvgym.shop.rows import CHARGE, HOLD, PROCESS, blend, vehicles_on_offer
from agvgym.shop.state import State

VERSION = 1
# At each place, jobs compete to be fetched first, to start first, to be most urgent, and to be the most
# urgent of those that are one step further away.
_FETCH, _START, _URGENCY, _COMING, CONTESTS = range(5)
_FAR = 5.0  # in units: stands in where there is no rival


class Candidate(NamedTuple):
    processes: float  # starts an operation, with no trip
    holds: float  # leaves the job waiting at its machine
    sends_to_charge: float  # sends the vehicle to charge now
    unloads: float  # goes to the unloading station
    pickup_delay: float  # pickup, after the earliest of any row
    start_delay: float  # start on the machine, after the earliest of any row
    end_delay: float  # end on the machine, after the earliest of any row
    job_wait: float  # how long the job has been ready by the pickup
    vehicle_wait: float  # how long the vehicle waits for the job
    vehicle_lateness: float  # when the vehicle is free, after the first one that is
    empty_travel: float  # including any detour to the charger
    loaded_travel: float
    queue_wait: float  # how long the job waits at the machine
    machine_idle: float  # how long the machine waits for the job
    duration: float  # of the operation
    extra_duration: float  # above that on its fastest machine
    detour: float  # how much later the job can finish than by its best row
    steps_left: float  # of the job, in fours
    tail: float  # least time the job needs after this operation, in horizons
    tail_rank: float  # the job's remaining time, below the longest of any job
    haul: float  # least loaded travel the job needs after this trip
    extra_haul: float  # how much more loaded travel the job needs this way than by its least
    priority: float  # a rule's blend of start, empty travel and remaining work, behind the best row's
    job_slack: float  # estimated end, after the job's own earliest end
    job_slack_share: float  # the same in horizons
    machine_slack: float  # estimated end, after the machine's own earliest end
    machine_work: float  # work left for the machine, in horizons
    next_duration: float  # of the job's next operation
    next_wait: float  # how long the job would wait there; negative if the machine would
    next_machine_work: float  # work left for that machine, in horizons
    next_machine_slack: float  # estimated end, after that machine's earliest end
    bottleneck_lead: float  # when the job would next reach the busiest machine, after that is free
    bottleneck_work: float  # its time there within its next operations
    rival_start: float  # when another job could start on this machine, after this start
    rival_delay: float  # how long this operation would hold that job up
    rival_urgency: float  # remaining time of the most urgent other job for this machine, above this job's
    coming_urgency: float  # the same among jobs that are one operation away from it
    next_pickup: float  # time from the drop-off to the soonest pickup of any job
    next_empty_travel: float  # empty travel to that pickup
    from_load: float  # the trip is the job's first
    way_back: float  # from the drop-off to the load station, while other jobs wait there
    next_trip: float  # loaded travel after this operation
    other_pickup: float  # soonest that this vehicle could fetch another job instead, after this pickup
    other_vehicle: float  # soonest that another vehicle could fetch this job, after this pickup
    charges: float  # the vehicle charges before the trip
    charge_time: float
    pile_wait: float
    level: float  # share of the battery left after the trip
    range_margin: float  # driving left after the trip, above the vehicle's share of the work left
    charger_distance: float  # from the drop-off
    adds_vehicle: float  # the vehicle has not worked yet
    due_slack: float  # due date, after the job's earliest end; 0 where lateness costs nothing


class Context(NamedTuple):
    picking_vehicle: float
    holding: float  # the job in hand will wait at its machine
    progress: float  # share of steps done
    steps_left: float  # in twenties
    unstarted: float  # jobs still at the load station, in fours
    jobs_per_machine: float  # unfinished jobs only
    jobs_per_vehicle: float  # unfinished jobs only, in fours; 0 without vehicles
    vehicles: float  # on offer, in fours
    horizon: float  # in tens of units
    job_pressure: float  # the job that can finish last, in horizons from now
    machine_pressure: float  # the same for machines
    vehicle_pressure: float  # the same for the vehicles together
    estimate_gap: float  # estimated end above the lower bound, as a share of the reward scale
    cost_rise: float  # of the lower bound since the start, as a share of the reward scale
    horizon_share: float  # the horizon as a share of the reward scale
    has_battery: float
    charge_ratio: float  # charging time for a unit of driving
    pile_pressure: float  # vehicles for each pile, in fours; 0 if none can wait
    tardiness_cost: float
    vehicle_price: float  # of one more vehicle, in horizons
    vehicle_gain: float  # what one more would take off the estimated end, less its price, in horizons
    spare_vehicles: float  # not at work yet, in fours


class _Outlook(NamedTuple):
    """What the features of all rows are measured against."""

    now: float
    first_start: float
    first_end: float
    first_free: float
    best_blend: float
    longest_tail: float
    machine_end: float
    vehicle_end: float
    end: float
    horizon: float
    fleet: int
    open_jobs: int
    unstarted: int
    bottleneck: int


@routine
def observe(shop: State, candidates: np.ndarray, context: np.ndarray) -> None:
    _hold_contests(shop)
    outlook = _look_out(shop)
    for index in range(shop.episode.rows):
        store(candidates[index], _candidate(shop, index, outlook))
    store(context, _context(shop, outlook))


@inline
def _enter(contest: Record, job: int, value: float) -> None:
    if value < contest.best:
        contest.best, contest.job, contest.second = value, job, contest.best
    else:
        contest.second = min(contest.second, value)


@inline
def _rival(contest: Record, job: int) -> float:
    return contest.second if contest.job == job else contest.best


@inline
def _hold_contests(shop: State) -> None:
    for place in range(shop.cell.places):
        for contest in shop.contests[place]:
            contest.best, contest.job, contest.second = NEVER, NONE, NEVER
    for index in range(shop.cell.jobs):
        job = shop.jobs[index]
        if job.step == job.end_step:
            continue
        if job.held == NONE:
            _enter(shop.contests[job.place, _FETCH], index, job.ready)
        step = shop.steps[job.step]
        for option in shop.options[step.first_option : step.end_option]:
            arrival = job.ready + shop.travel[job.place, option.place]
            _enter(shop.contests[option.place, _START], index, earliest_start(shop, option, arrival))
            _enter(shop.contests[option.place, _URGENCY], index, -option.time - option.tail)
            if option.onward != NONE:
                onward = shop.options[option.onward]
                _enter(shop.contests[onward.place, _COMING], index, -onward.time - onward.tail)


@inline
def _look_out(shop: State) -> _Outlook:
    cell = shop.cell
    now = first_start = first_end = first_free = best_blend = NEVER
    for row in shop.rows[: shop.episode.rows]:
        now, first_start, first_end = (min(now, row.pickup), min(first_start, row.start), min(first_end, row.end))
        best_blend = min(best_blend, blend(shop, row))
    longest_tail, machine_end, open_jobs, unstarted, bottleneck = 0.0, 0.0, 0, 0, 0
    for job in shop.jobs[: cell.jobs]:
        longest_tail = max(longest_tail, job.tail)
        open_jobs += job.step < job.end_step
        unstarted += job.step == job.first_step and job.held == NONE
    for index in range(cell.places):
        place = shop.places[index]
        if place.options and max(place.free, now) + place.shared_work > machine_end:
            machine_end, bottleneck = max(place.free, now) + place.shared_work, index
    for vehicle in shop.vehicles[: vehicles_on_offer(shop)]:
        first_free = min(first_free, vehicle.free)
    fleet = max(cell.vehicles_used if cell.vehicle_price > 0 else cell.vehicles, 1)
    vehicle_end = _vehicle_end(shop, fleet)
    end = max(cell.job_bound, now + longest_tail, machine_end, vehicle_end)
    horizon = max(end - now, cell.unit)
    return _Outlook(
        now,
        first_start,
        first_end,
        first_free,
        best_blend,
        longest_tail,
        machine_end,
        vehicle_end,
        end,
        horizon,
        fleet,
        open_jobs,
        unstarted,
        bottleneck,
    )


@inline
def _driving_left(shop: State) -> float:
    """An estimate: vehicles drive about half as far empty as loaded."""
    return 1.5 * shop.cell.haul_left


@inline
def _vehicle_end(shop: State, fleet: int) -> float:
    cell = shop.cell
    charging = max(_driving_left(shop) - 0.5 * fleet * cell.range, 0.0) * cell.charge_ratio
    return (cell.hauling - cell.haul_left + _driving_left(shop) + charging) / fleet


@inline
def _soonest_fetch(shop: State, place: int, free: float, job: int) -> tuple[float, float]:
    """The soonest pickup of any job but `job` by a vehicle free at `place`, and the empty travel to it."""
    soonest, empty = NEVER, 0.0
    for origin in range(shop.cell.places):
        pickup = max(free + shop.travel[place, origin], _rival(shop.contests[origin, _FETCH], job))
        if pickup < soonest:
            soonest, empty = pickup, shop.travel[place, origin]
    return soonest, empty


@inline
def _other_vehicle(shop: State, row: Record) -> float:
    job, soonest = shop.jobs[row.job], NEVER
    for index in range(vehicles_on_offer(shop)):
        if index != row.vehicle:
            vehicle = shop.vehicles[index]
            soonest = min(soonest, max(vehicle.free + shop.travel[vehicle.place, job.place], job.ready))
    return soonest


@inline
def _best_finish(shop: State, index: int) -> float:
    """The earliest that the job of a row can finish by any of its rows, which stand together."""
    job, best = shop.rows[index].job, NEVER
    while index > 0 and shop.rows[index - 1].job == job:
        index -= 1
    while index < shop.episode.rows and shop.rows[index].job == job:
        best = min(best, shop.rows[index].end + shop.options[shop.rows[index].option].tail)
        index += 1
    return best


@inline
def _meet_bottleneck(shop: State, row: Record, bottleneck: int) -> tuple[float, float]:
    """The lead and the work at the busiest machine, over this operation and the next three."""
    option, lead, work = shop.options[row.option], NEVER, 0.0
    clock = row.start if row.vehicle == NONE else row.pickup + row.loaded
    for ahead in range(4):
        if option.place == bottleneck:
            lead, work = min(lead, clock - shop.places[bottleneck].free), work + option.time
        if option.onward == NONE:
            break
        onward = shop.options[option.onward]
        clock = (clock + option.time if ahead else row.end) + shop.travel[option.place, onward.place]
        option = onward
    return lead, work


@inline
def _near(units: float) -> float:
    return min(max(units, -_FAR), _FAR)


@inline
def _candidate(shop: State, index: int, outlook: _Outlook) -> Candidate:
    cell, row = shop.cell, shop.rows[index]
    job, option = shop.jobs[row.job], shop.options[row.option]
    step, machine, contests = shop.steps[job.step], shop.places[option.place], shop.contests[option.place]
    units, horizons = 1 / cell.unit, 1 / outlook.horizon
    drives, works = row.vehicle != NONE, not option.unloads
    arrival = row.pickup + row.loaded if drives else job.ready
    finish, urgency = row.end + option.tail, option.time + option.tail
    work_after = machine.shared_work - option.time / (step.end_option - step.first_option)
    rival_start = _rival(contests[_START], row.job)

    from_load = job.step == job.first_step and job.held == NONE
    bottleneck_lead, bottleneck_work = _meet_bottleneck(shop, row, outlook.bottleneck)
    next_trip = shop.travel[option.place, shop.options[option.onward].place] if option.onward != NONE else 0.0
    next_duration = next_wait = next_work = next_slack = 0.0
    if option.onward != NONE and not shop.options[option.onward].unloads:
        onward = shop.options[option.onward]
        following = shop.places[onward.place]
        next_duration, next_work = onward.time, following.shared_work
        next_wait = following.free - row.end - next_trip
        next_slack = outlook.end - max(following.free, outlook.now) - next_work

    lateness = next_pickup = next_empty = other_pickup = other_vehicle = 0.0
    adds_vehicle = False
    if drives:
        vehicle = shop.vehicles[row.vehicle]
        lateness, adds_vehicle = vehicle.free - outlook.first_free, vehicle.trips == 0
        next_pickup, next_empty = _soonest_fetch(shop, option.place, arrival, row.job)
        if option.onward != NONE and row.end < next_pickup:
            next_pickup, next_empty = row.end, 0.0
        next_pickup -= arrival
        other_pickup = _soonest_fetch(shop, vehicle.place, vehicle.free, row.job)[0] - row.pickup
        other_vehicle = _other_vehicle(shop, row) - row.pickup
    drains = drives and cell.has_battery and cell.range > 0

    return Candidate(
        processes=row.kind == PROCESS,
        holds=row.kind == HOLD,
        sends_to_charge=row.kind == CHARGE,
        unloads=option.unloads,
        pickup_delay=(row.pickup - outlook.now) * units,
        start_delay=(row.start - outlook.first_start) * units,
        end_delay=(row.end - outlook.first_end) * units,
        job_wait=(row.pickup - job.ready) * units,
        vehicle_wait=(row.pickup - row.at_pickup) * units,
        vehicle_lateness=lateness * units,
        empty_travel=row.empty * units,
        loaded_travel=row.loaded * units,
        queue_wait=(row.start - arrival) * units,
        machine_idle=works * (row.start - machine.free) * units,
        duration=option.time * units,
        extra_duration=(option.time - step.shortest) * units,
        detour=(finish - _best_finish(shop, index)) * units,
        steps_left=(job.end_step - job.step - 1) / 4,
        tail=option.tail * horizons,
        tail_rank=(outlook.longest_tail - job.tail) * units,
        haul=option.haul * units,
        extra_haul=(row.loaded + option.haul - job.haul) * units,
        priority=(blend(shop, row) - outlook.best_blend) * units,
        job_slack=(outlook.end - finish) * units,
        job_slack_share=(outlook.end - finish) * horizons,
        machine_slack=works * (outlook.end - row.end - work_after) * units,
        machine_work=works * work_after * horizons,
        next_duration=next_duration * units,
        next_wait=next_wait * units,
        next_machine_work=next_work * horizons,
        next_machine_slack=next_slack * units,
        bottleneck_lead=_near(bottleneck_lead * units),
        bottleneck_work=bottleneck_work * units,
        rival_start=works * _near((rival_start - row.start) * units),
        rival_delay=works * max(row.end - rival_start, 0.0) * units,
        rival_urgency=works * _near((-_rival(contests[_URGENCY], row.job) - urgency) * units),
        coming_urgency=works * _near((-_rival(contests[_COMING], row.job) - urgency) * units),
        next_pickup=_near(next_pickup * units),
        next_empty_travel=next_empty * units,
        from_load=from_load,
        way_back=(outlook.unstarted > from_load) * shop.travel[option.place, cell.load] * units,
        next_trip=next_trip * units,
        other_pickup=_near(other_pickup * units),
        other_vehicle=_near(other_vehicle * units),
        charges=row.charges,
        charge_time=row.charge_time * units,
        pile_wait=row.pile_wait * units,
        level=either(drains, row.level / cell.range, 1.0),
        range_margin=either(drains, _near((row.level - _driving_left(shop) / outlook.fleet) * units), _FAR),
        charger_distance=drains * shop.travel[option.place, cell.charger] * units,
        adds_vehicle=adds_vehicle,
        due_slack=either(cell.tardiness_cost > 0, _near((job.due - finish) * units), 0.0),
    )


@inline
def _context(shop: State, outlook: _Outlook) -> Context:
    cell, now, horizons = shop.cell, outlook.now, 1 / outlook.horizon
    shares = cell.makespan_weight / shop.episode.scale
    vehicle_price = cell.vehicle_price / max(cell.makespan_weight, 1e-9)
    end_with_more = max(now + outlook.longest_tail, outlook.machine_end, _vehicle_end(shop, outlook.fleet + 1))
    return Context(
        picking_vehicle=cell.chosen != NONE,
        holding=cell.holding,
        progress=1 - cell.steps_left / cell.steps,
        steps_left=cell.steps_left / 20,
        unstarted=outlook.unstarted / 4,
        jobs_per_machine=outlook.open_jobs / cell.machines,
        jobs_per_vehicle=either(cell.vehicles > 0, outlook.open_jobs / (4 * outlook.fleet), 0.0),
        vehicles=either(cell.vehicles > 0, outlook.fleet / 4, 0.0),
        horizon=outlook.horizon / (10 * cell.unit),
        job_pressure=(cell.job_bound - now) * horizons,
        machine_pressure=(outlook.machine_end - now) * horizons,
        vehicle_pressure=either(cell.vehicles > 0, (outlook.vehicle_end - now) * horizons, 0.0),
        estimate_gap=(outlook.end - cell.makespan_bound) * shares,
        cost_rise=shop.episode.cost / shop.episode.scale - 1,
        horizon_share=outlook.horizon * shares,
        has_battery=cell.has_battery,
        charge_ratio=cell.charge_ratio,
        pile_pressure=either(cell.piles > 0, outlook.fleet / (4 * cell.piles), 0.0),
        tardiness_cost=cell.tardiness_cost,
        vehicle_price=vehicle_price * horizons,
        vehicle_gain=either(vehicle_price > 0, (outlook.end - end_with_more - vehicle_price) * horizons, 0.0),
        spare_vehicles=(cell.vehicles - cell.vehicles_used) / 4,
    )
