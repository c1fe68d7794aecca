"""Lower bounds: bin packing gives the fewest charges, and parallel machines share them and the work."""

import math
from functools import reduce

import numpy as np

from agvgym.queue.instance import Queue
from agvgym.queue.pack import pack
from agvgym_agents.integers import fraction, up


def fewest_batches(queue: Queue) -> int:
    """The bound L2 of Martello and Toth (1990), on each job's least energy."""
    sizes = np.sort(queue.table("energy").min(axis=1)) / queue.battery_capacity
    totals = np.concatenate([[0], sizes.cumsum()])
    large = np.searchsorted(sizes, 0.5 + 1e-7)
    smallest = np.concatenate([[0], sizes[:large]])
    # Jobs below `smallest` are ignored; those above 1 - `smallest` then fill a battery alone.
    first, alone = np.searchsorted(sizes, smallest), np.maximum(np.searchsorted(sizes, 1 - smallest + 1e-7), large)
    needed = len(sizes) - alone + np.maximum(totals[alone] - totals[first], alone - large)
    return math.ceil(needed.max() - 1e-6)


def granularity(queue: Queue) -> float:
    """A time of which every makespan is a multiple, or 0 if there is none worth knowing."""
    times = {fraction(time) for time in np.unique(queue.table("duration"))} | {fraction(queue.charge_time or 0)}
    if queue.charge_rate:
        energies = [*np.unique(queue.table("energy")), queue.battery_capacity]
        times |= {fraction(energy) / fraction(queue.charge_rate) for energy in energies}
    scale = reduce(lambda scale, time: min(math.lcm(scale, time.denominator), 10**9), times, 1)
    return math.gcd(*(int(time * scale) for time in times)) / scale if scale < 10**6 else 0.0


def makespan_bound(queue: Queue, batches: int) -> float:
    """No plan that needs this many batches ends sooner."""
    state, vehicles = pack(queue), queue.vehicles
    bound, durations = float(state.episode["cost"]), np.sort(state.turns["duration"])[::-1]
    if len(durations) > vehicles:  # two of the longest jobs share a vehicle
        bound = max(bound, durations[vehicles - 1] + durations[vehicles])
    if queue.charge_time:
        bound = max(bound, (durations.sum() + queue.charge_time * max(batches - vehicles, 0)) / vehicles)
        most = math.ceil(batches / vehicles)
        bound = max(bound, queue.charge_time * (most - 1) + durations[len(durations) - most :].sum())
    grain = granularity(queue)
    return up(bound / grain) * grain if grain else bound
