"""A tandem system's data, checked on construction."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from agvgym.core.data.instance import Amount, Instance, Integer, Positive, Record

MOST_STATIONS = 2000
PAPERS_TYPES = (1, 1.0), (2, 1.8), (3, 2.65)  # capacity and performance


class VehicleType(Record):
    capacity: Annotated[Integer, Field(ge=1, le=1000)]
    performance: Positive
    penalty: Amount


class Tandem(Instance):
    """Stations to group into loops. The objective is the cost of the flow plus the vehicles' penalties."""

    problem: Literal["tandem"] = "tandem"
    flow: tuple[tuple[Amount, ...], ...] = Field(min_length=2, max_length=MOST_STATIONS)
    station_names: tuple[str, ...] = ()
    loops: Annotated[Integer, Field(ge=1)]
    handling_times: tuple[Amount, ...]
    available_time: Amount
    balance: tuple[Amount, Amount]
    vehicle_types: tuple[VehicleType, ...] = Field(min_length=1)

    def station_name(self, station: int) -> str | int:
        return self.station_names[station] if self.station_names else station

    def flow_matrix(self) -> np.ndarray:
        """The flow, without its diagonal."""
        flow = np.array(self.flow)
        np.fill_diagonal(flow, 0)
        return flow

    @model_validator(mode="after")
    def _check(self) -> Self:
        stations = len(self.flow)
        for index, row in enumerate(self.flow):
            if len(row) != stations:
                raise ValueError(f"flow[{index}]: {len(row)} values for {stations} stations")
        if len(self.handling_times) != stations:
            raise ValueError(f"handling_times: {len(self.handling_times)} values for {stations} stations")
        if len(self.station_names) not in (0, stations):
            raise ValueError(f"station_names: {len(self.station_names)} names for {stations} stations")
        if 2 * self.loops > stations:
            raise ValueError(f"loops: {self.loops} need two stations each, and there are only {stations}")
        if self.balance[0] > self.balance[1]:
            raise ValueError(f"balance: the lower limit {self.balance[0]:g} is above the upper, {self.balance[1]:g}")
        return self
