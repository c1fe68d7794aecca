"""The queue as tokens: the next jobs, the vehicles, and the charges that still have room."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine, store
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tokens import Tokens, link, nearness
from agvgym.core.kernels.tuples import positions
from agvgym.queue.simulation.kernel import State, extra_effort

RELATIONS = "same vehicle", "job nearly fills charge", "job nearly fills vehicle's time"
_MOST_JOBS, _MOST_VEHICLES, _MOST_CHARGES = 8, 16, 16
_MOST_TRIED = 64  # of the jobs left, evenly spread, in looking for one that fits


class Token(NamedTuple):
    is_vehicle: float  # the token is a vehicle
    is_charge: float  # the token is a battery charge
    ahead: float  # the jobs before it, in fours
    time: float  # a job's duration, or the vehicle's slack before the target, in mean durations
    energy: float  # a job's, or what is left to use, in thirds of a battery
    # These are 0 where the vehicles are alike. Times are in mean durations, and energies in thirds of a battery.
    extra_time: float  # of the later jobs that suit a vehicle best, above an even share of all later jobs
    extra_energy: float  # the same for their energy
    next_extra_time: float  # of the next job on this vehicle, above its least
    next_extra_energy: float  # the same for its energy
    second_extra_time: float  # of the job after that
    second_extra_energy: float  # the same for its energy


AT = positions(Token)


class Detail(NamedTuple):
    energy_fit: float  # the least left in the charge after one more job, in tenths of a battery
    time_fit: float  # how near one more job brings the vehicle to the target, in tenths of a mean duration
    time_fit_on_charge: float  # the same among the jobs that the charge has room for
    fitting: float  # the share of the jobs left that it has room for


def most_tokens(batch: State) -> int:
    jobs, vehicles = batch.durations.shape[1:]
    return min(jobs, _MOST_JOBS) + min(vehicles, _MOST_VEHICLES) + min(jobs + vehicles, _MOST_CHARGES)


def workspace(batch: State, tokens: int) -> np.ndarray:
    """The vehicle of each token, and then the token of each charge."""
    return np.empty(tokens + batch.batches.shape[1], np.int64)


@routine
def write(queue: State, out: Tokens, work: np.ndarray) -> int:
    depot, owners, charges = queue.depot, work[: len(out.tokens)], work[len(out.tokens) :]
    jobs, vehicles = min(depot.jobs - depot.placed, _MOST_JOBS), min(depot.vehicles, _MOST_VEHICLES)
    units, thirds, count = 1 / depot.unit, 3 / depot.capacity, jobs + vehicles
    for ahead in range(jobs):
        turn, owners[ahead] = queue.turns[depot.placed + ahead], NONE
        store(out.tokens[ahead], (0.0, 0.0, ahead / 4, turn.duration * units, turn.energy * thirds))
    for index in range(vehicles):
        vehicle, owners[jobs + index] = queue.vehicles[index], index
        slack = (depot.target - vehicle.clock) * units
        store(out.tokens[jobs + index], (1.0, 0.0, 0.0, slack, vehicle.usable * thirds))
    _write_suitability(queue, out.tokens[jobs:count])
    for index in range(depot.batches):
        batch, charges[index] = queue.batches[index], NONE
        room = depot.capacity - batch.energy
        if room >= queue.turns[depot.placed].least_energy and count < jobs + vehicles + _MOST_CHARGES:
            slack = (depot.target - queue.vehicles[batch.vehicle].clock) * units
            store(out.tokens[count], (0.0, 1.0, 0.0, slack, room * thirds))
            charges[index], owners[count], count = count, batch.vehicle, count + 1
    _relate(out, owners, jobs, jobs + vehicles, count)
    for number in range(queue.episode.rows):
        row = queue.rows[number]
        vehicle = signed(row.vehicle)
        charge = NONE if row.batch == NONE else charges[row.batch]
        link(out, number, 0, charge, jobs + vehicle if vehicle < vehicles else NONE)
        store(out.details[number], _fits(queue, number))
    return count


@inline
def _write_suitability(queue: State, tokens: np.ndarray) -> None:
    """Each later job is shared among the vehicles, and those that do it with less time and energy get more of it."""
    depot, units, thirds = queue.depot, 1 / queue.depot.unit, 3 / queue.depot.capacity
    stride = 1 + (depot.jobs - depot.placed) // _MOST_TRIED
    for number in range(depot.placed + 1, depot.jobs, stride):
        turn, total = queue.turns[number], 1e-12
        for vehicle in range(len(tokens)):
            total += _appeal(queue, turn, vehicle)
        for vehicle, token in enumerate(tokens):
            share = _appeal(queue, turn, vehicle) / total
            duration, energy = queue.durations[turn.job, vehicle], queue.energies[turn.job, vehicle]
            token[AT.extra_time] += stride * (share * duration - turn.duration / len(tokens)) * units
            token[AT.extra_energy] += stride * (share * energy - turn.energy / len(tokens)) * thirds
            if number <= depot.placed + 2:
                column = AT.next_extra_time if number == depot.placed + 1 else AT.second_extra_time
                token[column], token[column + 1] = (duration - turn.duration) * units, (energy - turn.energy) * thirds


@inline
def _appeal(queue: State, turn: Record, vehicle: int) -> float:
    return nearness(extra_effort(queue, turn, vehicle) / queue.depot.unit)


@inline
def _relate(out: Tokens, owners: np.ndarray, jobs: int, first_charge: int, count: int) -> None:
    for a in range(count):
        for b in range(count):
            out.relations[0, a, b] = owners[a] == owners[b]
    for job in range(jobs):
        for other in range(jobs, count):
            time, energy = out.tokens[other, AT.time], out.tokens[other, AT.energy]
            if other < first_charge:
                out.relations[2, job, other] = out.relations[2, other, job] = nearness(
                    abs(time - out.tokens[job, AT.time])
                )
            elif energy >= out.tokens[job, AT.energy]:
                out.relations[1, job, other] = out.relations[1, other, job] = nearness(
                    energy - out.tokens[job, AT.energy]
                )


@inline
def _fits(queue: State, number: int) -> Detail:
    depot, row = queue.depot, queue.rows[number]
    used = 0.0 if row.batch == NONE else queue.batches[row.batch].energy
    room = depot.capacity - used - queue.energies[queue.turns[depot.placed].job, row.vehicle]
    left, nearest, nearest_fitting, tried, fitting = room, NEVER, NEVER, 1e-9, 0
    for turn in range(depot.placed + 1, depot.jobs, 1 + (depot.jobs - depot.placed) // _MOST_TRIED):
        job = queue.turns[turn].job
        miss = abs(depot.target - row.clock - queue.durations[job, row.vehicle]) * 10 / depot.unit
        nearest, tried = min(nearest, miss), tried + 1
        if queue.energies[job, row.vehicle] <= room:
            left = min(left, room - queue.energies[job, row.vehicle])
            nearest_fitting, fitting = min(nearest_fitting, miss), fitting + 1
    return Detail(10 * left / depot.capacity, capped(nearest), capped(nearest_fitting), fitting / tried)
