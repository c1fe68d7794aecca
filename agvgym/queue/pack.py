"""From an instance to flat arrays, and from flat arrays to a solution."""

from collections import defaultdict
from typing import Any

import numpy as np

from agvgym.core.compile import NONE, kernel
from agvgym.core.stepping import EPISODE, set_scale
from agvgym.queue.decisions import begin
from agvgym.queue.instance import Queue
from agvgym.queue.kernel import BATCH, DEPOT, ROUNDING, ROW, TURN, VEHICLE, State


def max_rows(queue: Queue) -> int:
    return len(queue.jobs) + queue.vehicles


def pack(queue: Queue, order: np.ndarray | None = None) -> State:
    """The queue at the start of an episode, with the jobs in `order`, or largest first."""
    durations, energies = queue.table("duration"), queue.table("energy")
    least_durations = np.where(energies <= queue.battery_capacity + ROUNDING, durations, np.inf).min(axis=1)
    least_energies = energies.min(axis=1)
    depot = np.zeros(1, DEPOT)[0]
    depot["jobs"], depot["vehicles"], depot["capacity"] = (len(queue.jobs), queue.vehicles, queue.battery_capacity)
    depot["room"] = np.inf if queue.charge_rate else queue.battery_capacity
    depot["charge_time"], depot["time_per_energy"] = queue.charge_time or 0, 1 / (queue.charge_rate or np.inf)
    depot["unit"] = least_durations.mean() or 1
    if order is None:
        order = np.argsort(-least_durations - _energy_weight(depot, least_energies) * least_energies, kind="stable")
    turns = np.zeros(len(order), TURN)
    turns["job"], turns["duration"], turns["energy"] = order, least_durations[order], least_energies[order]
    state = State(
        episode=np.zeros(1, EPISODE)[0],
        depot=depot,
        durations=durations,
        energies=energies,
        turns=turns,
        vehicles=np.zeros(queue.vehicles, VEHICLE),
        batches=np.zeros(max_rows(queue), BATCH),
        batch_of=np.zeros(len(order), np.int64),
        rows=np.zeros(max_rows(queue), ROW),
    )
    _prepare(state)
    return state


def _energy_weight(depot: Any, energies: np.ndarray) -> float:
    """How much energy counts in a job's size: the more, the harder the batches will be to pack."""
    if depot["time_per_energy"]:
        return depot["time_per_energy"]
    scarcity = min(energies.sum() / (depot["vehicles"] * depot["capacity"]), 1)
    return 10 * scarcity**2 * depot["unit"] / depot["capacity"]


@kernel
def _prepare(queue: State) -> None:
    duration, energy, least = 0.0, 0.0, np.inf
    for turn in queue.turns[::-1]:
        duration, energy, least = duration + turn.duration, energy + turn.energy, min(least, turn.energy)
        turn.duration_left, turn.energy_left, turn.least_energy = duration, energy, least
    begin(queue)
    set_scale(queue.episode)


def unpack(queue: Queue, state: State) -> dict[str, Any]:
    """The plan so far."""
    batches = defaultdict(list)
    for job, batch in enumerate(state.batch_of[: len(queue.jobs)].tolist()):
        if batch != NONE:
            batches[batch].append(job)
    owners = state.batches["vehicle"].tolist()
    vehicles: list[list[Any]] = [[] for _ in range(queue.vehicles)]
    for batch, jobs in sorted(batches.items()):
        work = vehicles[owners[batch]]
        work += ["charge", *jobs] if work and not queue.charge_rate else jobs
    if queue.charge_rate:  # batches mean nothing then: the level carries over from one to the next
        vehicles = [with_top_ups(queue, jobs, state.energies[jobs, v].tolist()) for v, jobs in enumerate(vehicles)]
    return {"vehicles": vehicles}


def with_top_ups(queue: Queue, jobs: list[int], energies: list[float]) -> list[Any]:
    """Recharge when the next job needs it: to full, or by just enough to finish."""
    work: list[Any] = []
    level, needed = queue.battery_capacity, sum(energies)
    for job, energy in zip(jobs, energies):
        if energy > level + ROUNDING:
            gain = min(queue.battery_capacity, needed) - level
            work.append({"charge": round(gain, 12)})
            level += gain
        work.append(job)
        level, needed = level - energy, needed - energy
    return work
