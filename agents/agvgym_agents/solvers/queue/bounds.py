"""Lower bounds: bin packing gives the fewest charges, and parallel machines share them and the work."""

import math

import numpy as np

from agvgym.core.data.tolerance import ROUNDING
from agvgym.queue.problem.instance import Queue
from agvgym.queue.simulation.pack import pack
from agvgym_agents.toolbox.integers import grain, up


def fewest_batches(queue: Queue) -> int:
    """The bound L2 of Martello and Toth (1990), on each job's least energy."""
    sizes = np.sort(queue.table("energy").min(axis=1)) / queue.most_energy
    totals = np.concatenate([[0], sizes.cumsum()])
    large = np.searchsorted(sizes, 0.5 + ROUNDING)
    smallest = np.concatenate([[0], sizes[:large]])
    # Jobs below `smallest` are ignored; those above 1 - `smallest` then fill a battery alone.
    first, alone = np.searchsorted(sizes, smallest), np.maximum(np.searchsorted(sizes, 1 - smallest + ROUNDING), large)
    needed = len(sizes) - alone + np.maximum(totals[alone] - totals[first], alone - large)
    return up(needed.max())


def times_of(queue: Queue) -> list[float]:
    """The times of which a makespan is made up."""
    times = [*np.unique(queue.table("duration")), queue.charge_time or 0.0]
    if queue.charge_rate:
        times += [energy / queue.charge_rate for energy in [*np.unique(queue.table("energy")), queue.battery_capacity]]
    return times


def granularity(queue: Queue) -> float:
    """A time of which every makespan is a multiple, or 0 if there is none worth knowing."""
    times = times_of(queue)
    return grain(times, 1e-7 * max(times))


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
    step = granularity(queue)
    return math.ceil(bound / step - 1e-3) * step if step else bound
