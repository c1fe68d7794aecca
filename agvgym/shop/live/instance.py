"""A scenario: a cell, and all that will happen to it. Dispatchers learn of it only as it happens."""

from typing import Literal, Self

from pydantic import model_validator

from agvgym.core.instance import Amount, Instance, Integer, Positive, Record
from agvgym.core.tolerance import allowance
from agvgym.errors import unknown
from agvgym.shop.instance import Cell

Objective = Literal["flow_time", "tardiness", "makespan"]


class Breakdown(Record):
    """From `start` to `end` a machine does no work, or a vehicle no driving. Both then resume."""

    machine: str | None = None
    vehicle: Integer | None = None
    start: Amount
    end: Amount


class LiveCell(Instance):
    """The cell's jobs arrive at their releases, and its times are the planned ones."""

    problem: Literal["live-cell"] = "live-cell"
    cell: Cell
    objective: Objective = "flow_time"
    repair_time: Amount = 0  # that dispatchers are told to expect
    breakdowns: tuple[Breakdown, ...] = ()
    # By job and step, the unloading included: true over planned time of the empty drive, loaded drive and work.
    factors: tuple[tuple[tuple[Positive, Positive, Positive], ...], ...] = ()

    def factor(self, job: int, step: int) -> tuple[float, float, float]:
        return self.factors[job][step] if self.factors else (1, 1, 1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        cell = self.cell
        if cell.travel is None:
            raise ValueError("cell: a live cell needs vehicles, and so a travel matrix")
        steps = [len(job.operations) + (cell.unload is not None) for job in cell.jobs]
        if self.factors and list(map(len, self.factors)) != steps:
            raise ValueError("factors: expected three numbers for each step of each job, the unloading included")
        for index, breakdown in enumerate(self.breakdowns):
            if (breakdown.machine is None) == (breakdown.vehicle is None) or breakdown.end <= breakdown.start:
                raise ValueError(f"breakdowns[{index}]: expected a machine or a vehicle, and an end after the start")
            if breakdown.machine is not None and breakdown.machine not in cell.locations:
                raise ValueError(f"breakdowns[{index}]: {unknown('machine', breakdown.machine, cell.locations)}")
            if not 0 <= (breakdown.vehicle or 0) < cell.vehicles:
                raise ValueError(f"breakdowns[{index}]: vehicle {breakdown.vehicle} does not exist")
        self._check_no_job_strands()
        return self

    def _check_no_job_strands(self) -> None:
        cell, battery = self.cell, self.cell.battery
        if (
            not battery
            or 3 * max(map(max, cell.travel or ())) * battery.consumption <= battery.capacity - battery.reserve
        ):
            return

        def in_range(origin: str, destination: str) -> bool:
            legs = (battery.charger, origin), (origin, destination), (destination, battery.charger)
            energy = battery.consumption * sum(cell.travel_time(*leg) for leg in legs)
            return origin == destination or energy <= allowance(battery.capacity - battery.reserve, battery.capacity)

        for index, job in enumerate(cell.jobs):
            places = {cell.origin(index)}
            for stop in [*job.operations, *([[cell.unload]] if cell.unload else [])]:
                places = {there for there in stop if any(in_range(here, there) for here in places)}
            if not places:
                raise ValueError(f"cell.jobs[{index}]: a vehicle fresh from the charger cannot make one of its trips")
