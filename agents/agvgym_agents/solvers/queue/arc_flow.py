"""The fewest charges, by the arc-flow model of bin packing (Valério de Carvalho 1999)."""

import math
from collections import Counter, defaultdict

import numpy as np
from ortools.math_opt.python import mathopt

from agvgym.queue.problem.instance import Queue
from agvgym_agents.solving.budget import Budget, OutOfTimeError
from agvgym_agents.toolbox.integers import down, unit_for
from agvgym_agents.toolbox.mathopt import Formulation, MilpOptions

_FINEST = 400  # steps to a battery. Finer energies are rounded down, which keeps the bound valid


def fewest_batches(queue: Queue, budget: Budget) -> int:
    """The linear relaxation, rounded up. It is almost always the optimum."""
    energies, capacity = queue.table("energy").min(axis=1), queue.battery_capacity
    unit = unit_for([*np.unique(energies), capacity], capacity, _FINEST)
    room = down(queue.most_energy / unit)
    sizes = Counter(size for energy in energies if (size := min(down(energy / unit), room)))
    try:
        model = _Model(sizes, room, budget)
    except OutOfTimeError:
        return 0
    bound = model.run(budget, MilpOptions(), 1).bound
    return math.ceil(bound - 1e-5) if math.isfinite(bound) else 0


class _Model(Formulation):
    """A batch is a path from empty to full, with an arc for each job, the largest first."""

    def __init__(self, sizes: Counter[int], room: int, budget: Budget) -> None:
        super().__init__(budget)
        leaving, entering, reached = defaultdict(list), defaultdict(list), {0}
        for size, count in sorted(sizes.items(), reverse=True):
            starts = {start + size * n for start in reached for n in range(min(count, (room - start) // size))}
            arcs = {start: self.number(f"flow_{size}_{start}") for start in sorted(starts)}
            self.require(mathopt.fast_sum(arcs.values()) >= count)
            for start, flow in arcs.items():
                leaving[start].append(flow)
                entering[start + size].append(flow)
            reached |= {start + size for start in starts}
        for level in sorted(reached - {0}):
            self.require(mathopt.fast_sum(entering[level]) >= mathopt.fast_sum(leaving[level]))
        self.model.minimize(mathopt.fast_sum(leaving[0]))
