"""Dropping the recharges that a plan can do without."""

from itertools import groupby
from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.queue.problem.instance import Queue


def drop(queue: Queue, solution: Solution) -> Solution:
    """Join each charge's jobs to those before it, if one battery serves both. Top-ups are only ever what is lacking."""
    if queue.charge_rate:
        return solution
    energies, vehicles = queue.table("energy"), []
    for vehicle, entries in enumerate(solution["vehicles"]):
        work: list[Any] = []
        spent = 0.0
        for jobs in (
            list(run) for recharges, run in groupby(entries, lambda entry: entry == "charge") if not recharges
        ):
            energy = energies[jobs, vehicle].sum()
            if work and spent + energy > queue.most_energy:
                work.append("charge")
                spent = 0.0
            work += jobs
            spent += energy
        vehicles.append(work)
    return solution if vehicles == solution["vehicles"] else {"vehicles": vehicles}
