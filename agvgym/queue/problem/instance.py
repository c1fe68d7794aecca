"""A queue's data, checked on construction."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from agvgym.core.data.instance import Amount, Instance, Integer, Positive, Record
from agvgym.core.data.tolerance import allowance

MOST_VEHICLES = 1000

PerVehicle = Annotated[
    Annotated[Amount, Tag("value")] | Annotated[tuple[Amount, ...], Tag("values")],
    Discriminator(lambda value: "values" if isinstance(value, list | tuple) else "value"),
]


class Job(Record):
    name: str | None = None
    duration: PerVehicle
    energy: PerVehicle


class Queue(Instance):
    """Jobs to share among vehicles that recharge. The objective is the makespan."""

    problem: Literal["queue"] = "queue"
    vehicles: Annotated[Integer, Field(ge=1, le=MOST_VEHICLES)]
    battery_capacity: Positive
    # One of the two: a fixed time for a full recharge, or the energy gained in a unit of time.
    charge_time: Amount | None = None
    charge_rate: Positive | None = None
    jobs: tuple[Job, ...] = Field(min_length=1, max_length=100_000)

    @property
    def most_energy(self) -> float:
        """What one charge may serve."""
        return allowance(self.battery_capacity, self.battery_capacity)

    def table(self, key: Literal["duration", "energy"]) -> np.ndarray:
        """Jobs × vehicles."""
        table = np.empty((len(self.jobs), self.vehicles))
        for index, job in enumerate(self.jobs):
            table[index] = getattr(job, key)
        return table

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.charge_time is None) == (self.charge_rate is None):
            raise ValueError("give either charge_time or charge_rate")
        if len(self.jobs) * self.vehicles > 10**7:
            raise ValueError("jobs times vehicles is above the limit of 10,000,000")
        for index, job in enumerate(self.jobs):
            for key, value in ("duration", job.duration), ("energy", job.energy):
                if isinstance(value, tuple) and len(value) != self.vehicles:
                    raise ValueError(f"jobs[{index}].{key}: {len(value)} values for {self.vehicles} vehicles")
            least = min(job.energy) if isinstance(job.energy, tuple) else job.energy
            if least > self.most_energy:
                raise ValueError(
                    f"job {index} needs an energy of at least {least:.10g} on every vehicle, "
                    f"and a full battery holds {self.battery_capacity:.10g}"
                )
        return self
