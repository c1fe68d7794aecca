"""Random queues, from a few jobs on a charge to a dozen."""

import numpy as np

from agvgym.core.jit import inline, kernel, take
from agvgym.core.kernels.chance import between, count, happens, normal, pick, uniform, whole
from agvgym.core.kernels.records import NEVER, Record
from agvgym.environments.generator import CompiledGenerator, Counts, Ratios, Share
from agvgym.errors import refuse_beyond
from agvgym.queue.problem.instance import MOST_VEHICLES, Queue
from agvgym.queue.simulation.kernel import State
from agvgym.queue.simulation.pack import blank, prepare

_CAPACITY = 10.0


class QueueGenerator(CompiledGenerator):
    jobs: Counts = (8, 60)
    vehicles: Counts = (2, 10)  # at most one for three jobs, unless the range leaves no choice
    energy_ratio: Ratios = (0.08, 0.5)  # a job's mean energy over the battery's
    charge_ratio: Ratios = (0.5, 6)  # the time of a full recharge over a job's mean duration
    vehicle_spread: Share = 0.4  # by which unequal vehicles differ from a job's duration and energy, at most
    # The shares of instances that have each of these:
    unequal_vehicles: Share = 0.2
    partial_charging: Share = 0.1

    @property
    def max_rows(self) -> int:
        return self.jobs[1] + self.vehicles[1]

    def blank(self) -> State:
        refuse_beyond(MOST_VEHICLES, vehicles=self.vehicles[1])
        self.refuse_above(self.jobs[1] * self.vehicles[1])
        return blank(self.jobs[1], self.vehicles[1])

    def fill(self, batch: State, which: np.ndarray, seeds: np.ndarray) -> None:
        _fill(batch, which, seeds, self._settings)

    def read(self, state: State) -> Queue:
        jobs, vehicles, charge_time, pace = state.depot[["jobs", "vehicles", "charge_time", "time_per_energy"]].item()
        durations, energies = (
            [values if len(set(values)) > 1 else values[0] for values in table[:jobs, :vehicles].tolist()]
            for table in (state.durations, state.energies)
        )
        return Queue.model_validate(
            {
                "vehicles": vehicles,
                "battery_capacity": _CAPACITY,
                **({"charge_rate": round(1 / pace, 2)} if pace else {"charge_time": charge_time}),
                "jobs": [{"duration": duration, "energy": energy} for duration, energy in zip(durations, energies)],
            }
        )


@kernel
def _fill(batch: State, which: np.ndarray, seeds: np.ndarray, settings: Record) -> None:
    for position, index in enumerate(which):
        queue, rng = take(batch, index), seeds[position : position + 1]
        depot, fewest, most = queue.depot, settings.vehicles[0], settings.vehicles[1]
        depot.jobs = count(rng, settings.jobs)
        depot.vehicles = count(rng, (fewest, max(min(most, depot.jobs // 3), fewest)))
        mean_duration = between(rng, (10.0, 40.0))
        recharge = whole(mean_duration * between(rng, settings.charge_ratio))
        depot.capacity, depot.room, depot.charge_time, depot.time_per_energy = _CAPACITY, _CAPACITY, recharge, 0.0
        if happens(rng, settings.partial_charging):
            depot.room, depot.charge_time = NEVER, 0.0
            depot.time_per_energy = 1 / (whole(100 * _CAPACITY / recharge) / 100)
        _draw_jobs(rng, queue, settings, mean_duration)
        prepare(queue)


@inline
def _draw_jobs(rng: np.ndarray, queue: State, settings: Record, mean_duration: float) -> None:
    mean_energy = _CAPACITY * between(rng, settings.energy_ratio)
    spreads = between(rng, (0.3, 0.9)), between(rng, (0.3, 0.9))
    linked = pick(rng, (0.0, 0.0, 0.7))  # how far a long job is also a costly one
    spread = settings.vehicle_spread * happens(rng, settings.unequal_vehicles)
    by_vehicle = 1 - spread, 1 + spread
    for job in range(queue.depot.jobs):
        length, weight = normal(rng), normal(rng)
        duration = abs(mean_duration * (1 + spreads[0] * length))
        energy = abs(mean_energy * (1 + spreads[1] * (linked * length + np.sqrt(1 - linked**2) * weight)))
        energy = energy if energy <= _CAPACITY else _CAPACITY * uniform(rng)
        queue.turns[job].job = job
        for vehicle in range(queue.depot.vehicles):
            queue.durations[job, vehicle] = whole(duration * between(rng, by_vehicle))
            queue.energies[job, vehicle] = min(whole(10 * energy * between(rng, by_vehicle)) / 10, _CAPACITY)
