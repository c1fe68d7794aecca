"""What the agent sees of the shop.

Times are in *units*, the mean length of a step, or in *horizons*, the time from now to the estimated end.
A row for a move, a charge or a hold describes the whole move that would follow from it.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NONE, either
from agvgym.core.kernels.stepping import CAP, capped
from agvgym.shop.observation.survey import (
    ARRIVAL,
    COMING,
    START,
    URGENCY,
    Survey,
    best_finish,
    estimate_vehicle_end,
    hold_contests,
    meet_bottleneck,
    rival,
    soonest_fetch,
    take_survey,
)
from agvgym.shop.simulation.carriers import driving_left
from agvgym.shop.simulation.driving import least_driving, least_transfer, share_left
from agvgym.shop.simulation.rows import CHARGE, HOLD, PROCESS, blend, delivery
from agvgym.shop.simulation.state import State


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
    loaded_travel: float  # the drive with the job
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
    charge_time: float  # the time that a charge takes
    pile_wait: float  # the wait for a charging point
    level: float  # share of the battery left after the trip
    range_margin: float  # driving left after the trip, above the vehicle's share of the work left
    charger_distance: float  # from the drop-off
    adds_vehicle: float  # the vehicle's price as a share of the dearest one's, if it has not worked yet
    due_slack: float  # due date, after the job's earliest end; 0 where lateness costs nothing


class Context(NamedTuple):
    picking_vehicle: float  # a job is in hand, and its vehicle is to be picked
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
    has_battery: float  # the vehicles have batteries
    charge_ratio: float  # charging time for a unit of driving
    pile_pressure: float  # vehicles for each pile, in fours; 0 if none can wait
    tardiness_cost: float  # the price of tardiness
    vehicle_price: float  # of one more vehicle, in horizons
    vehicle_gain: float  # what one more would take off the estimated end, less its price, in horizons
    spare_vehicles: float  # not at work yet, in fours


@routine
def observe(shop: State, candidates: np.ndarray, context: np.ndarray) -> None:
    hold_contests(shop)
    survey = take_survey(shop)
    for index in range(shop.episode.rows):
        store(candidates[index], _candidate(shop, index, survey))
    store(context, _context(shop, survey))


@inline
def _candidate(shop: State, index: int, survey: Survey) -> Candidate:
    cell, row = shop.cell, shop.rows[index]
    job, option = shop.jobs[row.job], shop.options[row.option]
    step, machine, contests = shop.steps[job.step], shop.places[option.place], shop.contests[option.place]
    units, horizons = 1 / cell.unit, 1 / survey.horizon
    drives, works = row.vehicle != NONE, not option.unloads
    arrival = delivery(shop, row) if drives else job.ready
    finish, urgency = row.end + option.tail, option.time + option.tail
    work_after = machine.shared_work - option.time / (step.end_option - step.first_option)
    rival_start = rival(contests[START], row.job)

    from_load = job.step == job.first_step and job.held == NONE
    bottleneck_lead, bottleneck_work = meet_bottleneck(shop, row, survey.bottleneck)
    next_trip = least_transfer(shop, option.place, shop.options[option.onward].place) if option.onward != NONE else 0.0
    next_duration = next_wait = next_work = next_slack = 0.0
    if option.onward != NONE and not shop.options[option.onward].unloads:
        onward = shop.options[option.onward]
        following = shop.places[onward.place]
        next_duration, next_work = onward.time, following.shared_work
        next_wait = following.free - row.end - next_trip
        next_slack = survey.end - max(following.free, survey.now) - next_work

    lateness = next_pickup = next_empty = other_pickup = other_vehicle = 0.0
    adds_vehicle, level, range_margin = 0.0, 1.0, CAP
    if drives:
        vehicle = shop.vehicles[row.vehicle]
        lateness, adds_vehicle = vehicle.free - survey.first_free, (vehicle.trips == 0) * vehicle.price
        next_pickup, next_empty = soonest_fetch(shop, vehicle, option.place, arrival, row.job)
        if option.onward != NONE and row.end < next_pickup:
            next_pickup, next_empty = row.end, 0.0
        next_pickup -= arrival
        other_pickup = soonest_fetch(shop, vehicle, vehicle.place, vehicle.free, row.job)[0] - row.pickup
        other_vehicle = max(rival(shop.contests[job.place, ARRIVAL], row.vehicle), job.ready) - row.pickup
        if cell.range > 0:
            level, left = share_left(cell, vehicle, row.missing), vehicle.capacity - cell.reserve - row.missing
            range_margin = capped((left / cell.power - driving_left(shop) / survey.fleet) * units)
    drains = drives and cell.range > 0

    return Candidate(
        processes=row.kind == PROCESS,
        holds=row.kind == HOLD,
        sends_to_charge=row.kind == CHARGE,
        unloads=option.unloads,
        pickup_delay=(row.pickup - survey.now) * units,
        start_delay=(row.start - survey.first_start) * units,
        end_delay=(row.end - survey.first_end) * units,
        job_wait=(row.pickup - job.ready) * units,
        vehicle_wait=(row.pickup - row.at_pickup) * units,
        vehicle_lateness=lateness * units,
        empty_travel=row.empty * units,
        loaded_travel=row.loaded * units,
        queue_wait=(row.start - arrival) * units,
        machine_idle=works * (row.start - machine.free) * units,
        duration=option.time * units,
        extra_duration=(option.time - step.shortest) * units,
        detour=(finish - best_finish(shop, index)) * units,
        steps_left=(job.end_step - job.step - 1) / 4,
        tail=option.tail * horizons,
        tail_rank=(survey.longest_tail - job.tail) * units,
        haul=option.haul * units,
        extra_haul=(row.loaded + option.haul - job.haul) * units,
        priority=(blend(shop, row) - survey.best_blend) * units,
        job_slack=(survey.end - finish) * units,
        job_slack_share=(survey.end - finish) * horizons,
        machine_slack=works * (survey.end - row.end - work_after) * units,
        machine_work=works * work_after * horizons,
        next_duration=next_duration * units,
        next_wait=next_wait * units,
        next_machine_work=next_work * horizons,
        next_machine_slack=next_slack * units,
        bottleneck_lead=capped(bottleneck_lead * units),
        bottleneck_work=bottleneck_work * units,
        rival_start=works * capped((rival_start - row.start) * units),
        rival_delay=works * max(row.end - rival_start, 0.0) * units,
        rival_urgency=works * capped((-rival(contests[URGENCY], row.job) - urgency) * units),
        coming_urgency=works * capped((-rival(contests[COMING], row.job) - urgency) * units),
        next_pickup=capped(next_pickup * units),
        next_empty_travel=next_empty * units,
        from_load=from_load,
        way_back=(survey.unstarted > from_load) * least_driving(shop, option.place, cell.load) * units,
        next_trip=next_trip * units,
        other_pickup=capped(other_pickup * units),
        other_vehicle=capped(other_vehicle * units),
        charges=row.charge_level > 0,
        charge_time=row.charge_time * units,
        pile_wait=row.pile_wait * units,
        level=level,
        range_margin=range_margin,
        charger_distance=drains * least_driving(shop, option.place, cell.charger) * units,
        adds_vehicle=adds_vehicle,
        due_slack=either(cell.tardiness_cost > 0, capped((job.due - finish) * units), 0.0),
    )


@inline
def _context(shop: State, survey: Survey) -> Context:
    cell, now, horizons = shop.cell, survey.now, 1 / survey.horizon
    shares = cell.makespan_weight / shop.episode.scale
    vehicle_price = cell.vehicle_price / max(cell.makespan_weight, 1e-9)
    end_with_more = max(now + survey.longest_tail, survey.machine_end, estimate_vehicle_end(shop, survey.fleet + 1))
    return Context(
        picking_vehicle=cell.chosen != NONE,
        holding=cell.holding,
        progress=1 - cell.steps_left / cell.steps,
        steps_left=cell.steps_left / 20,
        unstarted=survey.unstarted / 4,
        jobs_per_machine=survey.open_jobs / cell.machines,
        jobs_per_vehicle=either(cell.vehicles > 0, survey.open_jobs / (4 * survey.fleet), 0.0),
        vehicles=either(cell.vehicles > 0, survey.fleet / 4, 0.0),
        horizon=survey.horizon / (10 * cell.unit),
        job_pressure=(cell.job_bound - now) * horizons,
        machine_pressure=(survey.machine_end - now) * horizons,
        vehicle_pressure=either(cell.vehicles > 0, (survey.vehicle_end - now) * horizons, 0.0),
        estimate_gap=(survey.end - cell.makespan_bound) * shares,
        cost_rise=shop.episode.cost / shop.episode.scale - 1,
        horizon_share=survey.horizon * shares,
        has_battery=cell.has_battery,
        charge_ratio=cell.charge_ratio,
        pile_pressure=either(cell.piles > 0, survey.fleet / (4 * cell.piles), 0.0),
        tardiness_cost=cell.tardiness_cost,
        vehicle_price=vehicle_price * horizons,
        vehicle_gain=either(vehicle_price > 0, (survey.end - end_with_more - vehicle_price) * horizons, 0.0),
        spare_vehicles=(cell.vehicles - cell.vehicles_used) / 4,
    )
