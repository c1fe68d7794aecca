"""A plant's data, checked on construction."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from agvgym.core.calendar import Moment
from agvgym.core.instance import Instance, Integer, Positive
from agvgym.errors import InputError, unknown
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.parts import Battery, Edge, Names, Node, Order, Station, Stop
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.reach import check_range

MOST_VEHICLES = 1000
Objective = Literal["service_time", "tardiness"]


class Plant(Instance):
    """A site and its orders. Dispatchers learn of an order at its release, and of a stop when it comes."""

    problem: Literal["plant"] = "plant"
    nodes: tuple[Node, ...] = Field(min_length=2, max_length=100_000)
    edges: tuple[Edge, ...]
    stations: dict[str, Station] = Field(min_length=1)
    chargers: Names = ()
    parking: Names
    vehicles: Annotated[Integer, Field(ge=1, le=MOST_VEHICLES)]
    speed: Positive
    traffic: Annotated[bool, Field(strict=True)] = True
    battery: Battery | None = None
    objective: Objective = "service_time"
    start: Moment | None = None  # the date of time 0
    orders: tuple[Order, ...] = Field((), max_length=2_000_000)
    stops: tuple[Stop, ...] = ()

    @cached_property
    def paths(self) -> GuidePaths:
        return GuidePaths.of(self.nodes, self.edges, self.speed)

    @cached_property
    def layout(self) -> Layout:
        chargers = self.chargers if self.battery else ()
        return Layout(self.paths, self.stations, chargers, self.parking, self.vehicles, self.traffic)

    def meeting(self, orders: Iterable[Order], stops: Iterable[Stop] = ()) -> "Plant":
        """The same site with another future, of orders between stations that it is known to serve."""
        return self.model_copy(update={"orders": tuple(orders), "stops": tuple(stops)})

    def require_orders(self) -> None:
        if not self.orders:
            raise InputError(f"{self.name or 'the plant'} has no orders; give a log or a chart of rates: --orders FILE")

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_places()
        for index, order in enumerate(self.orders):
            for station in order.origin, order.destination:
                if station not in self.stations:
                    raise ValueError(f"orders[{index}]: {unknown('station', station, self.stations)}")
        for index, stop in enumerate(self.stops):
            if not 0 <= stop.vehicle < self.vehicles or stop.end <= stop.start:
                raise ValueError(
                    f"stops[{index}]: expected one of {self.vehicles} vehicles, and an end after the start"
                )
        layout = self.layout
        if self.battery:
            check_range(layout, self.battery, {(order.origin, order.destination) for order in self.orders})
        return self

    def _check_places(self) -> None:
        lists = {"chargers": self.chargers, "parking": self.parking}
        lists |= {f"stations.{name}.nodes": station.nodes for name, station in self.stations.items()}
        for key, names in lists.items():
            for name, count in Counter(names).items():
                if name not in self.paths.index:
                    raise ValueError(f"{key}: {unknown('node', name, self.paths.index)}")
                if count > 1:
                    raise ValueError(f"{key}: {name!r} is listed twice")
        if len(self.parking) < self.vehicles:
            raise ValueError(f"parking: {len(self.parking)} place(s) for {self.vehicles} vehicles; each needs its own")
        if self.battery and not self.chargers:
            raise ValueError("chargers: vehicles with a battery need at least one")
