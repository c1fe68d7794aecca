"""The disturbance model. A scenario is drawn whole, before any decision, so all dispatchers meet the same."""

from collections.abc import Collection
from dataclasses import dataclass
from math import fsum
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.scenarios import Scenarios
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.live_cell.problem.instance import Breakdown, LiveCell, Objective
from agvgym.live_cell.simulation.state import MOST_ROWS
from agvgym.shop.problem.instance import Cell, Job

_Demands = tuple[list[tuple[str, float]], list[float]]
_Downtime = Annotated[float, Field(ge=0, le=0.5)]


class LiveCellScenarios(Scenarios):
    drawn_for = "cell"
    lasting = ("objective",)

    objective: Objective = "flow_time"
    # How many jobs arrive, each a copy of one of the cell's. With 0, the cell's own come at their releases.
    jobs: Annotated[int, Field(ge=0, le=100_000)] = 100
    utilisation: Annotated[float, Field(gt=0, le=100)] = 0.85  # of the bottleneck, while it is up
    arrival_rate: Annotated[float, Field(gt=0, le=1e9)] | None = None  # jobs in a unit of time, in place of that
    due_factor: Annotated[float, Field(gt=0, le=1000)] = (
        3  # a job with no due date is due after this many times its work
    )
    machine_downtime: _Downtime = 0.03  # the share of time under repair
    vehicle_downtime: _Downtime = 0.02
    repair_time: Annotated[float, Field(gt=0, le=1e9)] | None = None  # the mean; by default two mean operations
    noise: Annotated[float, Field(ge=0, le=2)] = 0.2  # the standard deviation of the log of a time's factor

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.jobs:
            refuse_unused(
                self.model_fields_set & {"utilisation", "arrival_rate", "due_factor"},
                "with jobs=0, no arrivals are drawn",
            )
        if self.arrival_rate:
            refuse_unused(self.model_fields_set & {"utilisation"}, "arrival_rate fixes the demand")
        return self

    def on(self, cell: Cell) -> "OnCell":
        return OnCell(cell, self)

    def draw(self, cell: Cell, rng: np.random.Generator) -> LiveCell:
        """Arrivals are Poisson, times up and down exponential, and factors log-normal with mean 1."""
        if cell.travel is None:
            raise InputError("a live cell needs vehicles, and so a travel matrix")
        arrivals, failures, noise = rng.spawn(3)  # so that a change to one leaves the others as they were
        if self.jobs:
            cell = cell.model_copy(update={"jobs": self.arrivals(cell, self.jobs, 0.0, arrivals), "name": None})
        times = [_mean(operation.values()) for job in cell.jobs for operation in job.operations]
        repair_time = self.repair_time or 2 * _mean(times or [1]) or 1
        breakdowns = self.breakdowns(cell, repair_time, 0.0, failures)
        steps = [len(job.operations) + (cell.unload is not None) for job in cell.jobs]
        draws = iter(self.factors((sum(steps), 3), noise).tolist())
        factors = [[next(draws) for _ in range(count)] for count in steps] if self.noise else []
        return validated(
            LiveCell,
            {
                "cell": cell,
                "objective": self.objective,
                "repair_time": repair_time,
                "breakdowns": breakdowns,
                "factors": factors,
            },
        )

    def factors(self, shape: int | tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        return rng.lognormal(-(self.noise**2) / 2, self.noise, shape).round(4).clip(1e-4)

    def breakdowns(self, cell: Cell, repair_time: float, now: float, rng: np.random.Generator) -> list[Breakdown]:
        horizon = cell.settled_by + 2 * len(cell.jobs) * self.bottleneck_time(cell) + 20 * repair_time
        return [
            Breakdown(**{kind: name}, start=now + start, end=now + end)  # type: ignore[arg-type]
            for kind, names, downtime in (
                ("machine", cell.machines, self.machine_downtime),
                ("vehicle", range(cell.vehicles), self.vehicle_downtime),
            )
            for name in names
            for start, end in _outages(downtime, repair_time, horizon - now, rng)
        ]

    def time_between_arrivals(self, cell: Cell) -> float:
        return 1 / self.arrival_rate if self.arrival_rate else self.bottleneck_time(cell) / self.utilisation

    def arrivals(self, cell: Cell, count: int, now: float, rng: np.random.Generator) -> tuple[Job, ...]:
        releases = now + rng.exponential(self.time_between_arrivals(cell), count).cumsum().round(3)
        work = [sum(_mean(operation.values()) for operation in job.operations) for job in cell.jobs]
        leads = [
            self.due_factor * own if job.due is None else job.due - job.release for job, own in zip(cell.jobs, work)
        ]
        return tuple(
            cell.jobs[kind].model_copy(update={"release": release, "due": round(max(release + leads[kind], 0), 3)})
            for release, kind in zip(releases.tolist(), rng.integers(len(cell.jobs), size=count))
        )

    def bottleneck_time(self, cell: Cell) -> float:
        """The time that a mean job takes of the busiest machine, or of the vehicles or piles if that is more.

        Each operation is split evenly among its machines, and vehicles drive empty half as far as loaded.
        """
        machines, driving, mix = dict.fromkeys(cell.locations, 0.0), 0.0, cell.jobs[:200]
        demands: dict[tuple[int, str | None], _Demands] = {}  # arrivals share the operations of their part type
        for index, job in enumerate(mix):
            if (kind := (id(job.operations), job.location)) not in demands:
                demands[kind] = _demands(cell, index)
            for machine, time in demands[kind][0]:
                machines[machine] += time
            for drive in demands[kind][1]:
                driving += drive
        battery = cell.battery
        charging = driving * battery.consumption / battery.charge_rate if battery else 0.0
        times = (
            max(machines.values()) / (1 - self.machine_downtime),
            (driving + charging) / cell.vehicles / (1 - self.vehicle_downtime),
            charging / battery.piles if battery and battery.piles else 0.0,
        )
        return max(times) / len(mix)


@dataclass
class OnCell:
    cell: Cell
    settings: LiveCellScenarios
    max_rows = MOST_ROWS

    def __call__(self, rng: np.random.Generator) -> LiveCell:
        return self.settings.draw(self.cell, rng)


def _mean(values: Collection[float]) -> float:
    return fsum(values) / len(values)


def _demands(cell: Cell, job: int) -> _Demands:
    """What a job's stops take of machines, and of vehicles."""
    stops = [*cell.jobs[job].operations, *([{cell.unload: 0.0}] if cell.unload else [])]
    drives = (
        [cell.travel_time(here, there) for here in origins for there in stop]
        for origins, stop in zip([[cell.origin(job)], *stops], stops)
    )
    shares = [(machine, time / len(stop)) for stop in stops for machine, time in stop.items()]
    return shares, [1.5 * _mean(times) for times in drives]


def _outages(
    downtime: float, repair_time: float, horizon: float, rng: np.random.Generator
) -> list[tuple[float, float]]:
    outages, clock = [], 0.0
    while downtime and (clock := clock + rng.exponential(repair_time * (1 - downtime) / downtime)) < horizon:
        start, clock = clock, clock + rng.exponential(repair_time) + 0.002
        outages.append((round(start, 3), round(clock, 3)))
    return outages
