"""A shift to run on a tandem design: the loads that will arrive, which no dispatcher sees in advance."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from agvgym.core.data.instance import Amount, Instance, Integer, Positive
from agvgym.tandem.problem.check import is_complete
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design


class TandemDispatch(Instance):
    """Loads to deliver. The objective is the mean time that one spends in the system."""

    problem: Literal["tandem-dispatch"] = "tandem-dispatch"
    tandem: Tandem
    design: Design
    leg_time: Positive = 1  # between neighbouring stops of a loop
    loads: tuple[tuple[Amount, Integer, Integer], ...] = Field(min_length=1)  # arrival, origin and destination

    def stops(self, loop: int) -> list[int | None]:
        """A loop's stops in their order round it. The transfer point is None, and comes first."""
        return [None, *self.design.loops[loop].stations]

    def handling_time(self, loop: int, stop: int | None) -> float:
        """A stop takes its station's handling time; the transfer point, the mean of the loop's."""
        stations = self.design.loops[loop].stations if stop is None else [stop]
        return sum(self.tandem.handling_times[station] for station in stations) / len(stations)

    def capacity(self, loop: int) -> int:
        return self.tandem.vehicle_types[self.design.loops[loop].vehicle_type].capacity

    @model_validator(mode="after")
    def _check(self) -> Self:
        if fault := next(iter(is_complete(self.tandem, self.design)), None):
            raise ValueError(f"design: {fault}")
        stations = len(self.tandem.flow)
        for index, (_, origin, destination) in enumerate(self.loads):
            if origin == destination or not (0 <= origin < stations and 0 <= destination < stations):
                raise ValueError(f"loads[{index}]: expected two different stations from 0 to {stations - 1}")
        for index, (earlier, later) in enumerate(pairwise(self.loads), 1):
            if later[0] < earlier[0]:
                raise ValueError(f"loads[{index}]: the loads must be in order of arrival")
        return self
