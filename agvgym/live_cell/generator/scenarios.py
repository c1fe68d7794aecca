"""The disturbance model. A scenario is drawn whole, before any decision, so all dispatchers meet the same."""

from collections.abc import Callable
from functools import partial
from statistics import fmean
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.data.instance import LARGEST
from agvgym.core.data.lazy import Later
from agvgym.core.kernels.records import NEVER
from agvgym.environments.generator import Draft
from agvgym.environments.scenarios import Scenarios
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.live_cell.generator.copies import Arrivals, loads, mean_times
from agvgym.live_cell.problem.instance import Breakdown, LiveCell, Objective
from agvgym.live_cell.simulation.pack import Future, Outage, assemble
from agvgym.live_cell.simulation.state import MOST_ROWS
from agvgym.shop.problem.instance import Cell
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State

_Downtime = Annotated[float, Field(ge=0, le=0.5)]


class LiveCellScenarios(Scenarios):
    drawn_for = "cell"
    lasting = ("objective",)

    objective: Objective = "flow_time"
    # How many jobs arrive, each a copy of one of the cell's. With 0, the cell's own come at their releases.
    jobs: Annotated[int, Field(ge=0, le=100_000)] = 100
    warm_up: Annotated[int, Field(ge=0)] = 0  # how many of them come first, and do not count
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
        if 0 < self.jobs <= self.warm_up:
            raise ValueError(f"warm_up: it leaves none of the {self.jobs} jobs to count")
        if self.arrival_rate:
            refuse_unused(self.model_fields_set & {"utilisation"}, "arrival_rate fixes the demand")
        return self

    def on(self, cell: Cell) -> "OnCell":
        follows_the_cell = cell.costs.go_beyond_time and "objective" not in self.model_fields_set
        return OnCell(cell, self.model_copy(update={"objective": "costs"}) if follows_the_cell else self)

    def draw(self, mix: State, cell: Callable[[], Cell], rng: np.random.Generator) -> Draft:
        """Arrivals are Poisson, times up and down exponential, and factors log-normal with mean 1.

        `mix` is the packed cell. The cell itself is built only for those who ask to see the scenario.
        """
        arrivals, failures, noise = rng.spawn(3)  # so that a change to one leaves the others as they were
        copies = self.arrivals(mix, self.jobs, 0.0, arrivals) if self.jobs else None
        plan = copies.packed(mix) if copies else mix
        times = mean_times(plan)[~plan.options["unloads"][plan.steps["first_option"]]].tolist() or [1]
        repair_time = self.repair_time or 2 * fmean(times) or 1
        outages = self.outages(plan, repair_time, 0.0, failures)
        future = Future(self.objective, repair_time, outages, self.factors((len(plan.steps), 3), noise), self.warm_up)
        # Where a time or a battery is out of the ordinary, the instance is built at once, and so checked.
        latest = max(plan.jobs["due"].max() if copies else 0, plan.jobs["release"].max(), repair_time)
        is_plain = max([latest, *(end for _, _, end in outages)]) <= LARGEST and _has_plain_battery(plan)
        is_plain &= self.warm_up < len(plan.jobs)
        scenario = Later(_scenario, cell, copies, future, self.noise > 0)
        return Draft("live-cell", scenario, assemble(plan, future) if is_plain else None)

    def factors(self, shape: int | tuple[int, int], rng: np.random.Generator) -> np.ndarray:
        return rng.lognormal(-(self.noise**2) / 2, self.noise, shape).round(4).clip(1e-4)

    def outages(self, plan: State, repair_time: float, now: float, rng: np.random.Generator) -> list[Outage]:
        frees = plan.jobs["release"], plan.starts["free"], plan.starts["pile_free"], plan.places["first_free"]
        horizon = np.concatenate(frees).max() + 2 * len(plan.jobs) * self.bottleneck_time(plan) + 20 * repair_time
        machines, places = plan.places["options"].nonzero()[0].tolist(), len(plan.places)
        vehicles = range(places, places + plan.cell["vehicles"])
        return [
            (resource, now + start, now + end)
            for resources, downtime in ((machines, self.machine_downtime), (vehicles, self.vehicle_downtime))
            for resource in resources
            for start, end in _outages(downtime, repair_time, float(horizon) - now, rng)
        ]

    def time_between_arrivals(self, mix: State) -> float:
        return 1 / self.arrival_rate if self.arrival_rate else self.bottleneck_time(mix) / self.utilisation

    def arrivals(self, mix: State, count: int, now: float, rng: np.random.Generator) -> Arrivals:
        releases = now + rng.exponential(self.time_between_arrivals(mix), count).cumsum().round(3)
        jobs = mix.jobs[: mix.cell["jobs"]]
        work, kinds = np.add.reduceat(mean_times(mix), jobs["first_step"]), rng.integers(len(jobs), size=count)
        leads = np.where(jobs["due"] == NEVER, self.due_factor * work, jobs["due"] - jobs["release"])
        dues = [round(max(due, 0.0), 3) for due in (releases + leads[kinds]).tolist()]
        return Arrivals(kinds, releases, np.array(dues))

    def bottleneck_time(self, plan: State) -> float:
        """The time that a mean job takes of the busiest machine, or of the vehicles or piles if that is more."""
        (machining, hauling, charging), cell = loads(plan), plan.cell
        times = (
            machining / (1 - self.machine_downtime),
            hauling / cell["vehicles"] / (1 - self.vehicle_downtime),
            charging / cell["piles"] if cell["piles"] else 0.0,
        )
        return float(max(times))


class OnCell:
    max_rows = MOST_ROWS

    def __init__(self, cell: Cell, settings: LiveCellScenarios) -> None:
        self.cell, self.settings, self.mix = cell, settings, packed_with_vehicles(cell)

    def __call__(self, rng: np.random.Generator) -> LiveCell:
        return self._draft(rng).instance()

    def _draft(self, rng: np.random.Generator) -> Draft:
        return self.settings.draw(self.mix, partial(_given, self.cell), rng)

    def __reduce__(self) -> Any:
        return OnCell, (self.cell, self.settings)


def packed_with_vehicles(cell: Cell) -> State:
    if cell.travel is None:
        raise InputError("a live cell needs vehicles, and so a travel matrix")
    return pack(cell)


def as_breakdowns(cell: Cell, outages: list[Outage]) -> list[Breakdown]:
    places = len(cell.locations)
    return [
        Breakdown(machine=cell.locations[resource], start=start, end=end)
        if resource < places
        else Breakdown(vehicle=resource - places, start=start, end=end)
        for resource, start, end in outages
    ]


def _given(cell: Cell) -> Cell:
    return cell


def _scenario(build: Callable[[], Cell], copies: Arrivals | None, future: Future, is_noisy: bool) -> LiveCell:
    cell, draws = build(), iter(future.factors.tolist())
    if copies:
        cell = cell.model_copy(update={"jobs": copies.jobs(cell), "name": None})
    steps = [len(job.operations) + (cell.unload is not None) for job in cell.jobs]
    return validated(
        LiveCell,
        {
            "cell": cell,
            "objective": future.objective,
            "repair_time": future.repair_time,
            "warm_up": future.warm_up,
            "breakdowns": as_breakdowns(cell, future.outages),
            "factors": [[next(draws) for _ in range(count)] for count in steps] if is_noisy else [],
        },
    )


def _has_plain_battery(plan: State) -> bool:
    """None, or one that drains, and yet lasts for any trip."""
    cell = plan.cell
    vehicles, power = (
        plan.vehicles[: cell["vehicles"]],
        cell["consumption"] + cell["mass_consumption"] * plan.jobs["mass"].max(),
    )
    lasts = (3 * plan.travel.max() * power <= vehicles["allowance"] * vehicles["speed"]).all()
    return not cell["has_battery"] or (power > 0 and lasts and plan.levels[cell["levels"] - 1] == 1)


def _outages(
    downtime: float, repair_time: float, horizon: float, rng: np.random.Generator
) -> list[tuple[float, float]]:
    outages, clock = [], 0.0
    while downtime and (clock := clock + rng.exponential(repair_time * (1 - downtime) / downtime)) < horizon:
        start, clock = clock, clock + rng.exponential(repair_time) + 0.002
        outages.append((round(start, 3), round(clock, 3)))
    return outages
