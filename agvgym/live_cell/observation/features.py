"""What the agent sees of a running cell. Times are in *units*, the mean step of the jobs that have arrived."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record, either
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tuples import positions
from agvgym.live_cell.simulation.estimates import (
    approach,
    asked_share,
    best_finish,
    count_backlogs,
    finish_by,
    free_in,
    pile_wait,
    ready_in,
    unit,
)
from agvgym.live_cell.simulation.events import asked_model, setup_time, vehicle
from agvgym.live_cell.simulation.state import CHARGE, COSTS, FETCH, IDLE, MAKESPAN, QUEUED, START, TARDINESS, State
from agvgym.shop.simulation.driving import (
    driving_time,
    energy,
    gain_to,
    least_driving,
    least_transfer,
    missing_at,
    share_left,
)


class Candidate(NamedTuple):
    starts: float  # a machine starts a job
    fetches: float  # a vehicle fetches a job
    charges: float  # a vehicle goes to charge
    waits: float  # nothing is done until the next event
    unloads: float  # it leads to the unloading station
    empty_travel: float  # to the pickup or the charger
    pickup: float  # how soon the job could be on the vehicle
    pickup_rank: float  # after the soonest of any row
    vehicle_wait: float  # at the pickup, or for a pile
    loaded_travel: float  # the drive with the job
    duration: float  # of the operation with its setup, or of the charge
    duration_rank: float  # above the shortest of any row
    extra_duration: float  # above that on its fastest machine
    tail: float  # the least time that the job needs after the operation, in threes
    last_operation: float  # the job has no operation after it
    age: float  # in the cell, in fives
    due_slack: float  # the due date, after the job's earliest end, in threes; 0 unless tardiness counts
    detour: float  # how much later the job would finish than by its best machine
    queue_wait: float  # behind the work at the machine; negative if the machine would wait
    shorter_work: float  # the part of that work that is in shorter operations
    longer_jobs: float  # the jobs there with longer ones
    machine_down: float  # the machine is broken down
    machine_load: float  # its share of the work that has arrived, times the places
    next_queue_wait: float  # at the best machine for the step after, once the job gets there
    next_duration: float  # of the job's next operation
    other_vehicle: float  # how soon another vehicle could pick the job up, after this one
    next_pickup: float  # from the drop-off to the soonest pickup of another job
    level: float  # share of the battery left afterwards
    charger_distance: float  # from the drop-off
    start_distance: float  # from the drop-off to where jobs arrive
    overtaker: float  # when a job on its way could be done on this machine, after this one


class Context(NamedTuple):
    for_vehicle: float  # a vehicle is asked, and not a machine
    tardiness: float  # the objective is
    makespan: float  # the objective is the makespan
    jobs: float  # in the cell, in tens
    rows: float  # in fives
    ready_jobs: float  # that want fetching, for each vehicle
    queued_work: float  # mean over the places
    longest_backlog: float  # in threes
    idle_vehicles: float  # other than this one
    next_vehicle: float  # until another is free
    vehicles: float  # in fours
    level: float  # of this vehicle
    fleet_level: float  # the mean of the others
    lowest_level: float  # of the others
    full_charge: float  # its time
    pile_wait: float  # the wait for a charging point
    arrival_gap: float  # the mean so far


@routine
def observe(live: State, candidates: np.ndarray, context: np.ndarray) -> None:
    count_backlogs(live)
    soonest = shortest = NEVER
    for row in live.rows[: live.episode.rows]:
        if row.kind in (START, FETCH):
            soonest, shortest = (
                min(soonest, pickup_in(live, row)),
                min(shortest, _duration(live, live.options[row.option])),
            )
    for index in range(live.episode.rows):
        row = live.rows[index]
        if row.kind in (START, FETCH):
            store(candidates[index], _job_row(live, row, soonest, shortest))
        else:
            _write_other_row(live, row, soonest, candidates[index])
    store(context, _context(live))


@inline
def pickup_in(live: State, row: Record) -> float:
    job = live.jobs[row.job]
    return max(approach(live, job.place), ready_in(live, job)) if row.kind == FETCH else 0.0


@inline
def _duration(live: State, option: Record) -> float:
    return setup_time(live, option) + option.time


@inline
def _minds_lateness(live: State) -> bool:
    return live.clock.objective == TARDINESS or (live.clock.objective == COSTS and live.cell.tardiness_cost > 0)


@inline
def _next_pickup(live: State, place: int, free: float, leaving: int) -> float:
    soonest = NEVER
    for origin in range(live.cell.places):
        if origin != leaving or live.backlogs[origin].ready_jobs > 1:
            drive = driving_time(live, asked_model(live), place, origin)
            soonest = min(soonest, max(drive, live.backlogs[origin].first_ready - free))
    return soonest


@inline
def _job_row(live: State, row: Record, soonest: float, shortest: float) -> Candidate:
    cell = live.cell
    job = live.jobs[row.job]
    option = live.options[row.option]
    units = 1 / unit(live)
    fetches = row.kind == FETCH
    backlog = live.backlogs[option.place]
    works = not option.unloads
    empty, loaded = fetches * approach(live, job.place), driving_time(live, asked_model(live), job.place, option.place)
    pickup, route = pickup_in(live, row), live.routes[row.job]
    arrival = pickup + loaded + fetches * cell.handling
    shorter, longer, other_vehicle = 0.0, 0, NEVER
    for index in live.present[: live.clock.present]:
        other = live.jobs[index]
        if (
            index != row.job
            and (other.status == QUEUED or other.vehicle != NONE)
            and live.options[other.option].place == option.place
        ):
            time = live.options[other.option].time
            shorter, longer = shorter + time * (time <= option.time), longer + (time > option.time)
    for index in range(cell.vehicles):
        if cell.places + index != live.clock.asked and route.mass <= live.fleet[index].payload:
            drive = driving_time(live, live.fleet[index], vehicle(live, index).place, job.place)
            other_vehicle = min(other_vehicle, free_in(live, index) + drive)
    end, next_wait, next_duration = arrival + option.time, NEVER, 0.0
    if option.onward != NONE and not live.options[option.onward].unloads:
        next_duration = live.options[option.onward].time
        for onward in live.options[live.steps[option.step + 1].first_option : live.steps[option.step + 1].end_option]:
            transfer = least_transfer(live, option.place, onward.place)
            next_wait = min(next_wait, live.backlogs[onward.place].work - end - transfer)
    finish = finish_by(live, job, option, pickup) if fetches else _duration(live, option) + option.tail
    detour = 0.0 if job.status == QUEUED else finish - best_finish(live, job, option.step, pickup)
    return Candidate(
        starts=not fetches,
        fetches=fetches,
        charges=0.0,
        waits=0.0,
        unloads=option.unloads,
        empty_travel=3 * empty * units,
        pickup=3 * pickup * units,
        pickup_rank=3 * (pickup - soonest) * units,
        vehicle_wait=3 * (pickup - empty) * units,
        loaded_travel=3 * loaded * units,
        duration=_duration(live, option) * units,
        duration_rank=(_duration(live, option) - shortest) * units,
        extra_duration=2 * (option.time - live.steps[option.step].shortest) * units,
        tail=option.tail * units / 3,
        last_operation=next_wait == NEVER,
        age=(live.clock.now - route.release) * units / 5,
        due_slack=either(
            _minds_lateness(live), capped((route.due - live.clock.now - end - option.tail) * units / 3), 0.0
        ),
        detour=2 * detour * units,
        queue_wait=works * (backlog.work - arrival) * units,
        shorter_work=works * shorter * units,
        longer_jobs=works * longer,
        machine_down=works & (live.resources[option.place].down > 0),
        machine_load=works * live.resources[option.place].demand * cell.places * units / live.clock.steps_seen,
        next_queue_wait=either(next_wait < NEVER, next_wait * units, 0.0),
        next_duration=next_duration * units,
        other_vehicle=fetches * capped(3 * (max(other_vehicle, ready_in(live, job)) - pickup) * units),
        next_pickup=fetches * capped(3 * _next_pickup(live, option.place, arrival, job.place) * units),
        level=fetches * asked_share(live, energy(cell, empty, loaded, route.mass)),
        charger_distance=fetches * cell.has_battery * 3 * least_driving(live, option.place, cell.charger) * units,
        start_distance=fetches * 3 * least_driving(live, option.place, cell.load) * units,
        overtaker=(not fetches) * capped((backlog.shortest_coming - option.time) * units),
    )


_COLUMN = positions(Candidate)


@inline
def _write_other_row(live: State, row: Record, soonest: float, features: np.ndarray) -> None:
    """To charge, or to wait. Most features are of a job, and stay 0."""
    asked, units = live.resources[live.clock.asked], 1 / unit(live)
    features[:] = 0
    features[_COLUMN.charges if row.kind == CHARGE else _COLUMN.waits] = 1
    features[_COLUMN.pickup] = capped(3 * soonest * units)
    if row.kind == CHARGE:
        drive = approach(live, live.cell.charger)
        features[_COLUMN.empty_travel] = 3 * drive * units
        features[_COLUMN.vehicle_wait] = 3 * max(pile_wait(live, NONE) - drive, 0.0) * units
        gain = gain_to(asked_model(live), asked.missing + energy(live.cell, drive, 0.0, 0.0), row.level)
        features[_COLUMN.duration] = gain / live.cell.charge_rate * units


@inline
def _context(live: State) -> Context:
    cell, clock, units = live.cell, live.clock, 1 / unit(live)
    ready, work, longest, idle, next_free, levels, lowest = 0, 0.0, 0.0, 0, NEVER, 0.0, 1.0
    for backlog in live.backlogs[: cell.places]:
        ready, work, longest = ready + backlog.ready_jobs, work + backlog.work, max(longest, backlog.work)
    for index in range(cell.vehicles):
        if cell.places + index != clock.asked:
            other = vehicle(live, index)
            missing = missing_at(live.fleet[index], other.charge_level) if other.charge_level else other.missing
            level = share_left(cell, live.fleet[index], missing)
            idle, next_free = idle + (other.doing == IDLE and not other.down), min(next_free, free_in(live, index))
            levels, lowest = levels + level, min(lowest, level)
    drives = clock.asked >= cell.places
    return Context(
        for_vehicle=drives,
        tardiness=_minds_lateness(live),
        makespan=clock.objective == MAKESPAN,
        jobs=clock.present / 10,
        rows=live.episode.rows / 5,
        ready_jobs=ready / cell.vehicles,
        queued_work=work * units / cell.places,
        longest_backlog=longest * units / 3,
        idle_vehicles=idle,
        next_vehicle=capped(3 * next_free * units),
        vehicles=cell.vehicles / 4,
        level=drives * asked_share(live, 0.0),
        fleet_level=levels / max(cell.vehicles - drives, 1),
        lowest_level=lowest,
        full_charge=(cell.power > 0) * (asked_model(live).capacity - cell.reserve) / cell.charge_rate * units,
        pile_wait=pile_wait(live, NONE) * units,
        arrival_gap=clock.now * units / max(clock.arrived, 1),
    )
