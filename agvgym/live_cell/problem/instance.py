"""A scenario: a cell, and all that will happen to it. Dispatchers learn of it only as it happens."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.data.instance import Amount, Instance, Integer, Positive, Record
from agvgym.core.data.tolerance import ROUNDING
from agvgym.errors import unknown
from agvgym.shop.problem.costs import Costs
from agvgym.shop.problem.instance import Cell
from agvgym.shop.problem.reach import stranded_jobs

Objective = Literal["flow_time", "tardiness", "makespan", "costs"]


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
    warm_up: Annotated[Integer, Field(ge=0)] = 0  # so many first arrivals count for no flow time and no tardiness
    breakdowns: tuple[Breakdown, ...] = ()
    # By job and step, the unloading included: true over planned time of the empty drive, loaded drive and work.
    factors: tuple[tuple[tuple[Positive, Positive, Positive], ...], ...] = ()

    def factor(self, job: int, step: int) -> tuple[float, float, float]:
        return self.factors[job][step] if self.factors else (1, 1, 1)

    @property
    def counted_cell(self) -> Cell:
        """The cell as the objective sees it, with no weight on the jobs of the warm-up."""
        jobs = list(self.cell.jobs)
        for index in sorted(range(len(jobs)), key=lambda index: jobs[index].release)[: self.warm_up]:
            jobs[index] = jobs[index].model_copy(update={"weight": 0.0})
        return self.cell.model_copy(update={"jobs": tuple(jobs)})

    def unused(self) -> Iterator[str]:
        if self.objective != "costs" and self.cell.costs != Costs():
            yield f"the cell's costs, as the objective is {self.objective}"

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | ({"objective": self.objective} if self.cell.costs != Costs() else {})

    @model_validator(mode="before")
    @classmethod
    def _follow_the_cell(cls, data: Any) -> Any:
        """A cell that states its costs is run by them, unless another objective is named."""
        cell = data.get("cell") if isinstance(data, dict) else None
        has_costs = cell.costs != Costs() if isinstance(cell, Cell) else isinstance(cell, dict) and cell.get("costs")
        return {"objective": "costs"} | data if has_costs else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        cell = self.cell
        if cell.travel is None:
            raise ValueError("cell: a live cell needs vehicles, and so a travel matrix")
        if self.warm_up >= len(cell.jobs):
            raise ValueError(f"warm_up: it leaves none of the {len(cell.jobs)} jobs to count")
        steps = [len(job.operations) + (cell.unload is not None) for job in cell.jobs]
        if self.factors and list(map(len, self.factors)) != steps:
            raise ValueError("factors: expected three numbers for each step of each job, the unloading included")
        for index, breakdown in enumerate(self.breakdowns):
            if (breakdown.machine is None) == (breakdown.vehicle is None) or breakdown.end <= breakdown.start:
                raise ValueError(f"breakdowns[{index}]: expected a machine or a vehicle, and an end after the start")
            if breakdown.machine is not None and breakdown.machine not in cell.locations:
                raise ValueError(f"breakdowns[{index}]: {unknown('machine', breakdown.machine, cell.locations)}")
            if not 0 <= (breakdown.vehicle or 0) < cell.fleet_size:
                raise ValueError(f"breakdowns[{index}]: vehicle {breakdown.vehicle} does not exist")
        if stranded := next(stranded_jobs(cell, fresh_from_charger=True), None):
            raise ValueError(f"cell.{stranded}, for a vehicle fresh from the charger")
        if cell.battery and cell.battery.levels[-1] < 1 and _has_shortcut(cell, cell.battery.charger):
            # A vehicle could be too full to charge, and yet too low for the direct way.
            raise ValueError(
                "cell.battery.levels: some way is shorter by the charger than direct, so they must include 1"
            )
        return self


def _has_shortcut(cell: Cell, charger: str) -> bool:
    travel, at = np.array(cell.travel), cell.locations.index(charger)
    return bool((travel > (travel[:, at, None] + travel[at]) * (1 + ROUNDING)).any())
