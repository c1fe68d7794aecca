"""Turning a model's lists of jobs into a solution."""

from collections.abc import Sequence
from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.queue.problem.instance import Queue
from agvgym.queue.simulation.pack import with_top_ups


def with_recharges(queue: Queue, orders: Sequence[list[int]]) -> Solution:
    """Recharge just before each job that the battery could not finish. For given orders, nothing is better."""
    energies, vehicles = queue.table("energy"), []
    for vehicle, jobs in enumerate(orders):
        if queue.charge_rate:
            vehicles.append(with_top_ups(queue.battery_capacity, jobs, energies[jobs, vehicle].tolist()))
            continue
        work: list[Any] = []
        level = queue.most_energy
        for job in jobs:
            if energies[job, vehicle] > level:
                work.append("charge")
                level = queue.most_energy
            work.append(job)
            level -= energies[job, vehicle]
        vehicles.append(work)
    return {"vehicles": vehicles}


def eligible(queue: Queue) -> list[tuple[int, int]]:
    """The pairs of a job and a vehicle whose full battery is enough for it."""
    jobs, vehicles = (queue.table("energy") <= queue.most_energy).nonzero()
    return list(zip(jobs.tolist(), vehicles.tolist()))


def vehicles_are_alike(queue: Queue) -> bool:
    return all((table == table[:, :1]).all() for table in (queue.table("duration"), queue.table("energy")))
