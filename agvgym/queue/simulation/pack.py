"""From an instance to flat arrays, and from flat arrays to a solution."""

import math
from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Records
from agvgym.core.kernels.stepping import EPISODE, set_scale
from agvgym.queue.problem.instance import Queue
from agvgym.queue.simulation.decisions import begin
from agvgym.queue.simulation.kernel import BATCH, DEPOT, ROW, TURN, VEHICLE, State, can_run


def max_rows(queue: Queue) -> int:
    return len(queue.jobs) + queue.vehicles


def blank(jobs: int, vehicles: int) -> State:
    return State(
        episode=np.zeros(1, EPISODE)[0],
        depot=np.zeros(1, DEPOT)[0],
        durations=np.zeros((jobs, vehicles)),
        energies=np.zeros((jobs, vehicles)),
        turns=np.zeros(jobs, TURN),
        vehicles=np.zeros(vehicles, VEHICLE),
        batches=np.zeros(jobs + vehicles, BATCH),
        batch_of=np.zeros(jobs, np.int64),
        rows=np.zeros(jobs + vehicles, ROW),
    )


def pack(queue: Queue) -> State:
    """The queue at the start of an episode, with the largest jobs first."""
    state = blank(len(queue.jobs), queue.vehicles)
    state.durations[:], state.energies[:] = queue.table("duration"), queue.table("energy")
    state.turns["job"] = np.arange(len(queue.jobs))
    depot = state.depot
    depot["jobs"], depot["vehicles"], depot["capacity"] = len(queue.jobs), queue.vehicles, queue.battery_capacity
    depot["room"] = NEVER if queue.charge_rate else queue.battery_capacity
    depot["charge_time"], depot["time_per_energy"] = queue.charge_time or 0, 1 / (queue.charge_rate or NEVER)
    prepare(state)
    return state


@kernel
def prepare(queue: State) -> None:
    """Work out what follows from the data: each turn's sums, the unit of time, and the scale of rewards."""
    depot, turns = queue.depot, queue.turns[: queue.depot.jobs]
    for turn in turns:
        turn.duration = turn.energy = NEVER
        for vehicle in range(depot.vehicles):
            turn.energy = min(turn.energy, queue.energies[turn.job, vehicle])
            if can_run(queue, turn.job, vehicle):
                turn.duration = min(turn.duration, queue.durations[turn.job, vehicle])
    _sum_up(turns)
    depot.unit = turns[0].duration_left / depot.jobs or 1.0
    # The harder the batches will be to pack, the more energy counts in a job's size.
    scarcity = min(turns[0].energy_left / (depot.vehicles * depot.capacity), 1.0)
    depot.energy_weight = depot.time_per_energy or 10 * scarcity**2 * depot.unit / depot.capacity
    for turn in turns:
        turn.precedence = turn.duration + depot.energy_weight * turn.energy
    reorder(turns)
    begin(queue)
    set_scale(queue.episode)


@inline
def _sum_up(turns: Records) -> None:
    duration, energy, least = 0.0, 0.0, NEVER
    for turn in turns[::-1]:
        duration, energy, least = duration + turn.duration, energy + turn.energy, min(least, turn.energy)
        turn.duration_left, turn.energy_left, turn.least_energy = duration, energy, least


@inline
def reorder(turns: Records) -> None:
    """The largest first, by Shell's sort, which needs no memory."""
    gap = len(turns)
    while gap > 1:
        gap = gap // 3 + 1
        for position in range(gap, len(turns)):
            for at in range(position, gap - 1, -gap):
                a, b = turns[at - gap], turns[at]
                if (a.precedence, b.job) > (b.precedence, a.job):
                    break
                a.job, b.job, a.energy, b.energy = b.job, a.job, b.energy, a.energy
                a.duration, b.duration, a.precedence, b.precedence = b.duration, a.duration, b.precedence, a.precedence
    _sum_up(turns)


def unpack(_: Queue | None, state: State) -> dict[str, Any]:
    """The plan so far."""
    depot = state.depot
    batches: list[list[int]] = [[] for _ in range(len(state.batches))]  # a search may use any of them
    for job, batch in enumerate(state.batch_of[: depot["jobs"]].tolist()):
        if batch != NONE:
            batches[batch].append(job)
    vehicles: list[list[Any]] = [[] for _ in range(depot["vehicles"])]
    by_rate = bool(depot["time_per_energy"])
    for owner, jobs in zip(state.batches["vehicle"].tolist(), batches):
        if jobs:  # the owner of an unused batch may be left over from an earlier instance
            vehicles[owner] += ["charge", *jobs] if vehicles[owner] and not by_rate else jobs
    if by_rate:  # batches mean nothing then: the level carries over from one to the next
        capacity = float(depot["capacity"])
        vehicles = [with_top_ups(capacity, jobs, state.energies[jobs, v].tolist()) for v, jobs in enumerate(vehicles)]
    return {"vehicles": vehicles}


def with_top_ups(capacity: float, jobs: list[int], energies: list[float]) -> list[Any]:
    """Recharge when the next job needs it: to full, or by just enough to finish."""
    work: list[Any] = []
    level, needed = capacity, sum(energies)
    for job, energy in zip(jobs, energies):
        if energy > level + len(jobs) * math.ulp(capacity):
            gain = min(max(capacity, energy), needed) - level  # the tolerance lets a job need a little more than all
            work.append({"charge": float(f"{gain:.14g}")})
            level += gain
        work.append(job)
        level, needed = level - energy, needed - energy
    return work
