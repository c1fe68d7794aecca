"""Random queues, from a few jobs on a charge to a dozen."""

from random import Random

from agvgym.core.generator import Counts, Generator, Ratios, Share
from agvgym.queue.instance import Queue

_CAPACITY = 10


class QueueGenerator(Generator):
    jobs: Counts = (8, 60)
    vehicles: Counts = (2, 10)  # at most one for three jobs, unless the range leaves no choice
    energy_ratio: Ratios = (0.08, 0.5)  # a job's mean energy over the battery's
    charge_ratio: Ratios = (0.5, 6)  # the time of a full recharge over a job's mean duration
    # The shares of instances that have each of these:
    unequal_vehicles: Share = 0.2
    partial_charging: Share = 0.1

    @property
    def max_rows(self) -> int:
        return self.jobs[1] + self.vehicles[1]

    def draw(self, random: Random) -> Queue:
        jobs = random.randint(*self.jobs)
        vehicles = random.randint(self.vehicles[0], max(min(self.vehicles[1], jobs // 3), self.vehicles[0]))
        mean_duration, mean_energy = random.uniform(10, 40), _CAPACITY * random.uniform(*self.energy_ratio)
        spreads = random.uniform(0.3, 0.9), random.uniform(0.3, 0.9)
        linked = random.choice([0, 0, 0.7])  # how far a long job is also a costly one
        unequal = random.random() < self.unequal_vehicles

        def job() -> tuple[float, float]:
            length, weight = random.gauss(0, 1), random.gauss(0, 1)
            duration = abs(mean_duration * (1 + spreads[0] * length))
            energy = abs(mean_energy * (1 + spreads[1] * (linked * length + (1 - linked**2) ** 0.5 * weight)))
            return duration, energy if energy <= _CAPACITY else random.uniform(0, _CAPACITY)

        def per_vehicle(value: float, digits: int, most: float) -> float | list[float]:
            values = [value * random.uniform(0.6, 1.4) for _ in range(vehicles)] if unequal else [value]
            rounded = [min(round(each, digits) or 10**-digits, most) for each in values]
            return rounded if unequal else rounded[0]

        recharge = round(mean_duration * random.uniform(*self.charge_ratio)) or 1
        partial = random.random() < self.partial_charging
        return Queue.model_validate(
            {
                "vehicles": vehicles,
                "battery_capacity": _CAPACITY,
                **({"charge_rate": float(f"{_CAPACITY / recharge:.1g}")} if partial else {"charge_time": recharge}),
                "jobs": [
                    {"duration": per_vehicle(duration, 0, 1e9), "energy": per_vehicle(energy, 1, _CAPACITY)}
                    for duration, energy in (job() for _ in range(jobs))
                ],
            }
        )
