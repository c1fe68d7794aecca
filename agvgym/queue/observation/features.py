"""What the agent sees of the queue. Times are in *units*, the mean duration of a job."""

from typing import NamedTuple

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import routine, store
from agvgym.core.kernels.records import NEVER, NONE, either
from agvgym.queue.simulation.kernel import State


class Candidate(NamedTuple):
    recharges: float  # opens a new batch
    unplanned_recharge: float  # and the bound had not counted on one
    empty_batch: float  # the batch has no job yet
    energy_left: float  # in the batch afterwards, in batteries
    jobs_that_fit: float  # the same in mean energies of the jobs left
    waste: float  # the same in tenths of a battery, if no job left fits it
    tightness: float  # the same above the least of any row, in tenths of a battery
    slack: float  # the target makespan, after the vehicle's finish
    slack_in_jobs: float  # the same in mean durations of the jobs left
    slack_in_charges: float  # the same in recharges
    bound_rise: float  # how far the vehicle would finish after the present bound
    lateness: float  # its finish, after the earliest of any row
    vehicle_energy: float  # usable energy in all its batches, in mean energies of the jobs left
    mismatch: float  # its slack, above the time that such jobs take to use that energy
    mismatch_change: float  # how much this row adds to the size of that
    extra_batches: float  # above the mean of all vehicles
    extra_duration: float  # above the job's least
    extra_energy: float  # above the job's least, in tenths of a battery


class Context(NamedTuple):
    duration: float  # of the job in hand
    energy: float  # of the job in hand, in batteries
    relative_duration: float  # over the mean of the jobs left
    relative_energy: float  # the same for its energy
    progress: float  # the share of the work that is done
    jobs_per_vehicle: float  # left, in fives
    jobs_per_batch: float  # left, over open and due batches
    vehicles: float  # in fives
    mean_duration: float  # of the jobs left
    mean_energy: float  # of the jobs left, in thirds of a battery
    least_energy: float  # of the jobs left, in tenths of a battery
    charges_due: float  # that the bound counts on
    charges_due_each: float  # for each vehicle
    spare_energy: float  # once those are made, in batteries
    spare_energy_each: float  # for each batch, in tenths of a battery
    charge_time: float  # of a full recharge, in threes
    by_rate: float  # recharges are partial
    overshoot: float  # the bound above the target
    unit_share: float  # a unit, in tenths of the reward scale
    cost_rise: float  # of the bound since the start, in tenths of the reward scale


@routine
def observe(queue: State, candidates: np.ndarray, context: np.ndarray) -> None:
    depot, episode, turn = queue.depot, queue.episode, queue.turns[queue.depot.placed]
    rows, job, left = queue.rows[: episode.rows], turn.job, depot.jobs - depot.placed
    units, batteries = 1 / depot.unit, 1 / depot.capacity
    mean_duration = turn.duration_left / left + 1e-3 * depot.unit
    mean_energy = turn.energy_left / left + 1e-3 * depot.capacity
    next_least = queue.turns[depot.placed + 1].least_energy if left > 1 else 0.0
    recharge = depot.charge_time + depot.capacity * depot.time_per_energy
    planned = depot.batches + depot.charges_due
    spare = depot.spare_energy + depot.charges_due * depot.capacity
    pace = turn.duration_left / (turn.energy_left + spare + 1e-3 * depot.capacity)
    earliest = tightest = NEVER
    for row in rows:
        used = queue.energies[job, row.vehicle] + (queue.batches[row.batch].energy if row.batch != NONE else 0.0)
        earliest, tightest = min(earliest, row.clock), min(tightest, depot.capacity - used)
    for index in range(len(rows)):
        row, vehicle = rows[index], queue.vehicles[rows[index].vehicle]
        new, energy, slack = row.batch == NONE, queue.energies[job, row.vehicle], depot.target - row.clock
        room = depot.capacity - energy - (0.0 if new else queue.batches[row.batch].energy)
        usable = max(vehicle.usable + new * depot.capacity - energy, 0.0)
        mismatch, before = slack - usable * pace, depot.target - vehicle.clock - vehicle.usable * pace
        features = Candidate(
            recharges=new,
            unplanned_recharge=new & (depot.charges_due == 0),
            empty_batch=new | (queue.batches[max(row.batch, 0)].jobs == 0),
            energy_left=room * batteries,
            jobs_that_fit=room / mean_energy,
            waste=either(allowance(room, depot.capacity) < next_least, 10 * room * batteries, 0.0),
            tightness=10 * (room - tightest) * batteries,
            slack=slack * units,
            slack_in_jobs=slack / mean_duration,
            slack_in_charges=slack / (recharge + 1e-3 * depot.unit),
            bound_rise=3 * max(row.clock - episode.cost, 0.0) * units,
            lateness=(row.clock - earliest) * units,
            vehicle_energy=usable / mean_energy,
            mismatch=mismatch * units,
            mismatch_change=(abs(mismatch) - abs(before)) * units,
            extra_batches=vehicle.batches + new - planned / depot.vehicles,
            extra_duration=3 * (queue.durations[job, row.vehicle] - turn.duration) * units,
            extra_energy=10 * (energy - turn.energy) * batteries,
        )
        store(candidates[index], features)
    situation = Context(
        duration=turn.duration * units,
        energy=turn.energy * batteries,
        relative_duration=turn.duration / mean_duration,
        relative_energy=turn.energy / mean_energy,
        progress=depot.placed / depot.jobs,
        jobs_per_vehicle=left / (5 * depot.vehicles),
        jobs_per_batch=left / planned,
        vehicles=depot.vehicles / 5,
        mean_duration=mean_duration * units,
        mean_energy=3 * mean_energy * batteries,
        least_energy=10 * next_least * batteries,
        charges_due=depot.charges_due,
        charges_due_each=depot.charges_due / depot.vehicles,
        spare_energy=spare * batteries,
        spare_energy_each=10 * spare * batteries / planned,
        charge_time=recharge * units / 3,
        by_rate=depot.time_per_energy > 0,
        overshoot=(episode.cost - depot.target) * units,
        unit_share=10 * depot.unit / episode.scale,
        cost_rise=10 * (episode.cost / episode.scale - 1),
    )
    store(context, situation)
