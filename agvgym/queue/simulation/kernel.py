"""The queue in flat arrays, and its rules in compiled form.

The order of jobs within a charge does not matter, nor that of a vehicle's charges. So a plan only puts each
job in a *batch*: the jobs that one vehicle runs on one charge. Under a charge rate a vehicle best takes just
the energy that it lacks, so it has one batch of any size, and pays for the energy beyond a full battery.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.core.jit import by_reference, inline
from agvgym.core.kernels.records import NONE, Index, Record, Records, record

DEPOT = record(
    energy_weight=float,  # what a unit of energy adds to a job's size, beside its duration
    jobs=int,
    vehicles=int,
    capacity=float,
    room=float,  # the most energy in a batch
    charge_time=float,
    time_per_energy=float,  # 0 unless charging is by rate
    unit=float,  # the mean duration of a job
    placed=int,  # jobs so far
    batches=int,
    # Estimates, for the bound and the features.
    target=float,  # the makespan if all work were shared evenly
    spare_energy=float,  # in the open batches, less what the jobs left need
    charges_due=float,
)
# By turn: the jobs are placed in a fixed order. Sums and least values are over this turn and later ones.
TURN = record(
    job=Index,
    precedence=float,
    duration=float,
    energy=float,
    duration_left=float,
    energy_left=float,
    least_energy=float,
)
VEHICLE = record(work=float, energy=float, batches=int, clock=float, usable=float)
BATCH = record(vehicle=Index, jobs=int, energy=float)
ROW = record(vehicle=Index, batch=int, clock=float)  # the batch is NONE for a new one


@by_reference
class State(NamedTuple):
    episode: Record
    depot: Record
    durations: np.ndarray  # jobs × vehicles
    energies: np.ndarray
    turns: Records
    vehicles: Records
    batches: Records
    batch_of: np.ndarray  # by job
    rows: Records


@inline
def finish_time(depot: Record, work: float, energy: float, batches: int) -> float:
    return work + depot.charge_time * max(batches - 1, 0) + depot.time_per_energy * max(energy - depot.capacity, 0.0)


@inline
def can_run(queue: State, job: int, vehicle: int) -> bool:
    return queue.energies[job, vehicle] <= allowance(queue.depot.capacity, queue.depot.capacity)


@inline
def fits(queue: State, job: int, batch: Record) -> bool:
    energy = batch.energy + queue.energies[job, batch.vehicle]
    return energy <= allowance(queue.depot.room, queue.depot.capacity) and can_run(queue, job, batch.vehicle)


@inline
def clear(queue: State) -> None:
    """No job is placed, and each vehicle has the empty batch of its first charge."""
    depot = queue.depot
    depot.placed, depot.batches = 0, depot.vehicles
    for index in range(depot.vehicles):
        vehicle, batch = queue.vehicles[index], queue.batches[index]
        vehicle.work, vehicle.energy, vehicle.batches, vehicle.clock = 0.0, 0.0, 1, 0.0
        batch.vehicle, batch.jobs, batch.energy = index, 0, 0.0
    for job in range(depot.jobs):
        queue.batch_of[job] = NONE


@inline
def clock_with(queue: State, job: int, index: int, recharges: bool) -> float:
    """When a vehicle would finish with one more job."""
    vehicle = queue.vehicles[index]
    work, energy = vehicle.work + queue.durations[job, index], vehicle.energy + queue.energies[job, index]
    return finish_time(queue.depot, work, energy, vehicle.batches + recharges)


@inline
def place(queue: State, job: int, index: int, number: int) -> None:
    """Put a job in a vehicle's batch, or in a new one."""
    vehicle = queue.vehicles[index]
    vehicle.clock = clock_with(queue, job, index, number == NONE)
    if number == NONE:
        number = queue.depot.batches
        queue.batches[number].vehicle, queue.batches[number].jobs, queue.batches[number].energy = index, 0, 0.0
        queue.depot.batches += 1
        vehicle.batches += 1
    queue.batch_of[job] = number
    queue.batches[number].jobs += 1
    queue.batches[number].energy += queue.energies[job, index]
    vehicle.work += queue.durations[job, index]
    vehicle.energy += queue.energies[job, index]
    queue.depot.placed += 1


@inline
def extra_effort(queue: State, turn: Record, vehicle: int) -> float:
    """The time that a job takes on a vehicle above its least, with that to recharge its extra energy."""
    depot = queue.depot
    recharging = depot.charge_time / depot.capacity + depot.time_per_energy
    extra_energy = queue.energies[turn.job, vehicle] - turn.energy
    return queue.durations[turn.job, vehicle] - turn.duration + recharging * extra_energy
