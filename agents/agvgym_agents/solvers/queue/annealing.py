"""Annealing towards a target makespan, through plans whose batches may hold too much energy for a while.

Every move trades jobs between two batches, so its effect is known from two batches and two vehicles.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.data.tolerance import allowance, improves
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import below, exponential, uniform
from agvgym.core.kernels.records import NONE, Index, Record, Records, record, signed
from agvgym.queue.simulation.kernel import State, can_run, finish_time
from agvgym_agents.toolbox.sequences import copy

_LINK = record(before=Index, after=Index)  # the jobs of a batch form a ring
_STATUS = record(overfull=int, spare=int, target=float, step=float, best=float)
_ALL = 1 << 30


class Annealer(NamedTuple):
    queue: State  # holds the current plan; a vehicle's `batches` counts only those with jobs
    status: Record
    links: Records
    unused: np.ndarray  # a stack of `status.spare` empty batches
    best_batch_of: np.ndarray
    best_batches: Records

    @staticmethod
    def on(queue: State, step: float) -> "Annealer":
        """Start from the finished plan that `queue` holds. Each target is `step` below the best makespan."""
        status = np.zeros(1, _STATUS)[0]
        status["best"], status["step"], status["target"] = queue.episode["cost"], step, queue.episode["cost"] - step
        links, unused = np.zeros(len(queue.batch_of), _LINK), np.zeros(len(queue.batches), np.int64)
        return Annealer(queue, status, links, unused, queue.batch_of.copy(), queue.batches.copy())


@kernel
def recount(annealer: Annealer) -> None:
    """Work out everything from each job's batch and each batch's vehicle."""
    queue, status = annealer.queue, annealer.status
    for vehicle in queue.vehicles:
        vehicle.work, vehicle.energy, vehicle.batches, vehicle.clock = 0.0, 0.0, 0, 0.0
    for batch in queue.batches:
        batch.jobs, batch.energy = 0, 0.0
    status.overfull = 0
    for job in range(len(queue.batch_of)):
        number = queue.batch_of[job]
        _join(annealer, job, number, annealer.unused[number] if queue.batches[number].jobs else NONE)
        annealer.unused[number] = job
    status.spare = 0
    for number in range(len(queue.batches)):
        if not queue.batches[number].jobs:
            annealer.unused[status.spare] = number
            status.spare += 1


@inline
def _overflow(queue: State, energy: float) -> float:
    return energy - queue.depot.room if energy > allowance(queue.depot.room, queue.depot.capacity) else 0.0


@inline
def _count(annealer: Annealer, job: int, number: int, sign: int) -> None:
    queue = annealer.queue
    batch = queue.batches[number]
    vehicle, energy = queue.vehicles[batch.vehicle], sign * queue.energies[job, batch.vehicle]
    annealer.status.overfull += int(_overflow(queue, batch.energy + energy) > 0) - (_overflow(queue, batch.energy) > 0)
    vehicle.batches += int(batch.jobs + sign > 0) - (batch.jobs > 0)
    batch.jobs += sign
    batch.energy += energy
    vehicle.energy += energy
    vehicle.work += sign * queue.durations[job, batch.vehicle]
    vehicle.clock = finish_time(queue.depot, vehicle.work, vehicle.energy, vehicle.batches)


@inline
def _join(annealer: Annealer, job: int, number: int, member: int) -> None:
    """Add a job to a batch, beside one of its members."""
    links, link = annealer.links, annealer.links[job]
    link.before, link.after = (job, job) if member == NONE else (member, signed(links[member].after))
    links[link.before].after = links[link.after].before = job
    annealer.queue.batch_of[job] = number
    _count(annealer, job, number, 1)


@inline
def _leave(annealer: Annealer, job: int) -> None:
    links, link = annealer.links, annealer.links[job]
    links[link.before].after, links[link.after].before = link.after, link.before
    _count(annealer, job, annealer.queue.batch_of[job], -1)


@inline
def _totals(annealer: Annealer, job: int, count: int, source: int, target: int) -> tuple[float, float, float, float]:
    """Duration and energy of `count` jobs of a ring, on the vehicle that they leave and on the one they join."""
    queue = annealer.queue
    work = energy = new_work = new_energy = 0.0
    for _ in range(count):
        work, energy = work + queue.durations[job, source], energy + queue.energies[job, source]
        new_work += queue.durations[job, target] if can_run(queue, job, target) else 1e30
        new_energy += queue.energies[job, target]
        job = annealer.links[job].after
    return work, energy, new_work, new_energy


@kernel
def anneal(
    annealer: Annealer, trials: int, temperature: float, overflow_price: float, timed: bool, rng: np.ndarray
) -> None:
    """Lower the time past the target plus the priced overflow. Untimed, only repack, until nothing overflows."""
    queue, status, depot = annealer.queue, annealer.status, annealer.queue.depot
    for _ in range(trials):
        if not timed and not status.overfull:
            return
        job, partner = below(rng, depot.jobs), below(rng, depot.jobs)
        home, away, kind = queue.batch_of[job], queue.batch_of[partner], uniform(rng)
        given, taken = (1, 1) if kind < 0.45 else (1, 0) if kind < 0.6 else (2, 1) if kind < 0.85 else (2, 2)
        if timed and kind > 0.96:
            given, taken = (_ALL, _ALL) if kind < 0.975 else (_ALL, 0) if kind < 0.985 else (1, 0)
        if timed and kind > 0.98:
            away, partner = annealer.unused[status.spare - 1], NONE
            queue.batches[away].vehicle = below(rng, depot.vehicles)
        if home == away:
            continue
        first, second = queue.batches[home], queue.batches[away]
        given, taken = min(given, first.jobs), min(taken, second.jobs)
        out = _totals(annealer, job, given, first.vehicle, second.vehicle)
        back = _totals(annealer, partner, taken, second.vehicle, first.vehicle)
        if out[2] + back[2] >= 1e30:
            continue
        gains = back[3] - out[1], out[3] - back[1]
        change = _overflow(queue, first.energy + gains[0]) + _overflow(queue, second.energy + gains[1])
        change = overflow_price * (change - _overflow(queue, first.energy) - _overflow(queue, second.energy))
        closes, opens = int(first.jobs == given and taken == 0), int(second.jobs == 0)
        if timed and first.vehicle == second.vehicle:
            change += _overrun_change(annealer, first.vehicle, 0.0, 0.0, opens - closes)
        elif timed:
            change += _overrun_change(annealer, first.vehicle, back[2] - out[0], gains[0], -closes)
            change += _overrun_change(annealer, second.vehicle, out[2] - back[0], gains[1], opens)
        if change <= 0 or (change < 20 * temperature and change < temperature * exponential(rng)):
            _trade(annealer, job, given, partner, taken, away)
            status.spare -= opens
            if closes:
                annealer.unused[status.spare] = home
                status.spare += 1
            if not status.overfull:
                _keep_if_best(annealer)


@inline
def _overrun_change(annealer: Annealer, index: int, work: float, energy: float, batches: int) -> float:
    vehicle, target = annealer.queue.vehicles[index], annealer.status.target
    clock = finish_time(annealer.queue.depot, vehicle.work + work, vehicle.energy + energy, vehicle.batches + batches)
    # A trace of the total time keeps idle recharges and slow vehicles from piling up below the target.
    return max(clock, target) - max(vehicle.clock, target) + 0.1 * (clock - vehicle.clock)


@inline
def _trade(annealer: Annealer, job: int, given: int, partner: int, taken: int, away: int) -> None:
    """Move `given` jobs from `job` on to the batch `away`, and `taken` from `partner` on the other way."""
    links, home = annealer.links, annealer.queue.batch_of[job]
    anchor = signed(links[partner].before) if partner != NONE else NONE
    for _ in range(given):
        following = signed(links[job].after)
        _leave(annealer, job)
        _join(annealer, job, away, anchor)
        anchor, job = job, following
    anchor = job if annealer.queue.batches[home].jobs else NONE
    for _ in range(taken):
        following = signed(links[partner].after)
        _leave(annealer, partner)
        _join(annealer, partner, home, anchor)
        anchor, partner = partner, following


@inline
def _keep_if_best(annealer: Annealer) -> None:
    queue, status, makespan = annealer.queue, annealer.status, 0.0
    for vehicle in queue.vehicles:
        if not improves(vehicle.clock, status.best):
            return
        makespan = max(makespan, vehicle.clock)
    status.best, status.target = makespan, makespan - status.step
    copy(queue.batch_of, annealer.best_batch_of)
    copy(queue.batches, annealer.best_batches)
