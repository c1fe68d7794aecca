"""An episode in the queue: the jobs come largest first, and each row is a batch that the next could join."""

import numpy as np

from agvgym.core.data.tolerance import TOLERANCE, allowance
from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE
from agvgym.queue.simulation.kernel import State, can_run, clear, clock_with, fits, place


@routine
def begin(queue: State) -> None:
    clear(queue)
    queue.episode.cost, queue.episode.elapsed, queue.episode.feasible = 0.0, 0.0, True
    for turn in queue.turns[: queue.depot.jobs]:
        queue.episode.cost = max(queue.episode.cost, turn.duration)
    go_on(queue)


@routine
def act(queue: State, action: int) -> None:
    row = queue.rows[action]
    place(queue, queue.turns[queue.depot.placed].job, row.vehicle, row.batch)
    queue.episode.cost = max(queue.episode.cost, row.clock)
    queue.episode.elapsed = max(queue.episode.elapsed, row.clock)
    go_on(queue)


@inline
def go_on(queue: State) -> None:
    queue.episode.rows = 0
    if queue.depot.placed < queue.depot.jobs:
        _estimate(queue)
        queue.episode.cost = max(queue.episode.cost, queue.depot.target)
        _list_rows(queue, queue.turns[queue.depot.placed].job)
    else:
        queue.episode.cost = 0.0
        for vehicle in queue.vehicles[: queue.depot.vehicles]:
            queue.episode.cost = max(queue.episode.cost, vehicle.clock)


@inline
def _estimate(queue: State) -> None:
    """Bound the makespan by sharing evenly the work, and the recharges that the energy left will take."""
    depot, turn = queue.depot, queue.turns[queue.depot.placed]
    total, depot.spare_energy = turn.duration_left, -turn.energy_left
    for vehicle in queue.vehicles[: depot.vehicles]:
        total += vehicle.clock
        vehicle.usable = 0.0
    for batch in queue.batches[: depot.batches]:
        left = max(depot.capacity - batch.energy, 0.0)
        if depot.time_per_energy or allowance(left, depot.capacity) >= turn.least_energy:
            queue.vehicles[batch.vehicle].usable += left
            depot.spare_energy += left
    lacking = max(-depot.spare_energy, 0.0)
    depot.charges_due = np.ceil(lacking / depot.capacity - 2 * TOLERANCE * depot.jobs)
    depot.target = (total + depot.charges_due * depot.charge_time + lacking * depot.time_per_energy) / depot.vehicles


@inline
def _list_rows(queue: State, job: int) -> None:
    depot = queue.depot
    for number in range(depot.batches):
        if fits(queue, job, queue.batches[number]):
            _offer(queue, job, queue.batches[number].vehicle, number)
    for vehicle in range(depot.vehicles):
        if not depot.time_per_energy and queue.batches[vehicle].jobs and can_run(queue, job, vehicle):
            _offer(queue, job, vehicle, NONE)


@inline
def _offer(queue: State, job: int, vehicle: int, batch: int) -> None:
    row = queue.rows[queue.episode.rows]
    row.vehicle, row.batch, row.clock = vehicle, batch, clock_with(queue, job, vehicle, batch == NONE)
    queue.episode.rows += 1
