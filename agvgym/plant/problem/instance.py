"""A plant's data, checked on construction."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from agvgym.core.data.calendar import Moment
from agvgym.core.data.instance import Instance, Integer, Number, Positive
from agvgym.errors import InputError, unknown
from agvgym.formats.moving_ai import MOST_NODES
from agvgym.formats.tables.order_log import MOST_ORDERS
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.limits import MOST_VEHICLES, refuse_at_a_glance
from agvgym.plant.problem.parts import Battery, Edge, Names, Node, Order, Station, Stop, Vehicle, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.reach import check_range, glance_at_range
from agvgym.plant.problem.track.moves import Track, lay_track
from agvgym.plant.problem.weights import Weights

Objective = Literal["service_time", "tardiness"]


class Plant(Instance):
    """A site and its orders. Dispatchers learn of an order at its release, and of a stop when it comes."""

    problem: Literal["plant"] = "plant"
    nodes: tuple[Node, ...] = Field(min_length=2, max_length=MOST_NODES)
    edges: tuple[Edge, ...]
    stations: dict[str, Station] = Field(min_length=1)
    chargers: Names = ()
    parking: Names
    vehicles: Annotated[Integer, Field(ge=1, le=MOST_VEHICLES)]
    speed: Positive
    vehicle: Vehicle = Vehicle()
    traffic: Annotated[bool, Field(strict=True)] = True
    zones: tuple[Zone, ...] = ()
    battery: Battery | None = None
    objective: Objective = "service_time"
    start: Moment | None = None  # the date of time 0
    orders: tuple[Order, ...] = Field((), max_length=MOST_ORDERS)
    stops: tuple[Stop, ...] = ()
    rule: dict[str, Number] = {}  # noqa: RUF012  # options of `rule` that were tuned for the site; features follow them

    @cached_property
    def paths(self) -> GuidePaths:
        return GuidePaths.of(self.nodes, self.edges, self.speed, self.vehicle.loaded_speed)

    @cached_property
    def layout(self) -> Layout:
        return self.laid_out(waits_on_edges=True)

    def laid_out(self, waits_on_edges: bool) -> Layout:
        """Vehicles that take their orders node by node cannot wait on an edge, even with a clearance."""
        chargers = self.chargers if self.battery else ()
        layout = Layout(self.paths, self.stations, chargers, self.parking, self.traffic)
        if self.battery:
            glance_at_range(layout, self.battery, self._trips)
        return layout.measured(self._track(layout, waits_on_edges), self.vehicles)

    def _track(self, layout: Layout, waits_on_edges: bool) -> Track:
        vehicle = self.vehicle if self.traffic else self.vehicle.model_copy(update={"clearance": None})
        goals = [node for nodes in layout.goals for node in nodes]
        zones = self.zones if self.traffic else ()
        return lay_track(self.paths, vehicle, self.halt_loss, zones, goals, layout.parking, waits_on_edges)

    @property
    def halt_loss(self) -> float:
        """The seconds that a halt costs, for braking and for starting again."""
        return self.speed / self.vehicle.acceleration if self.vehicle.acceleration else 0.0

    def unused(self) -> Iterator[str]:
        if not self.traffic and (self.vehicle.clearance or self.zones):
            yield "the clearance and zones, since traffic is false"
        if (self.vehicle.loaded_speed or 0) > self.speed:
            yield "vehicle.loaded_speed, which is above the speed"
        if any(edge.time and (edge.length or edge.speed) for edge in self.edges):
            yield "the length and speed of edges that have a time"

    @property
    def _trips(self) -> set[tuple[str, str]]:
        return {(order.origin, order.destination) for order in self.orders}

    def meeting(self, orders: Iterable[Order], stops: Iterable[Stop] = ()) -> "Plant":
        """The same site with another future, of orders between stations that it is known to serve."""
        return self.model_copy(update={"orders": tuple(orders), "stops": tuple(stops)})

    def handling_in(self, times: Sequence[float]) -> "Plant":
        """The same with other times at its stations, unless the battery would then be too small."""
        stations = {
            name: station.model_copy(update={"time": time})
            for (name, station), time in zip(self.stations.items(), times)
        }
        changed = self.model_copy(update={"stations": stations})
        vars(changed)["layout"] = self.layout.handling_in(times)
        try:
            if self.battery:
                check_range(changed.layout, self.battery, self._trips)
        except ValueError:
            return self
        return changed

    def require_orders(self) -> None:
        if not self.orders:
            raise InputError(f"{self.name or 'the plant'} has no orders; give a log or a chart of rates: --orders FILE")

    @model_validator(mode="before")
    @classmethod
    def _glance(cls, data: Any) -> Any:
        if isinstance(data, dict):
            refuse_at_a_glance(data)
        return data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if misspelt := self.rule.keys() - set(Weights._fields):
            raise ValueError(f"rule: {unknown('option', min(misspelt), Weights._fields)}")
        self._check_places()
        for index, stop in enumerate(self.stops):
            if not 0 <= stop.vehicle < self.vehicles or stop.end <= stop.start:
                raise ValueError(
                    f"stops[{index}]: expected one of {self.vehicles} vehicles, and an end after the start"
                )
        self._check_trips()
        layout = self.layout
        if self.battery:
            check_range(layout, self.battery, self._trips)
        return self

    def check_trip(self, origin: str, destination: str) -> None:
        for name, key, verb in (origin, "pickup", "picks up"), (destination, "drop", "drops"):
            if name not in self.stations:
                raise unknown("station", name, self.stations)
            if not (self.stations[name].nodes or getattr(self.stations[name], key)):
                raise InputError(f"the station {name!r} has no node that {verb}")

    def _check_trips(self) -> None:
        checked = set()
        for index, order in enumerate(self.orders):
            if (trip := (order.origin, order.destination)) not in checked:
                checked.add(trip)
                try:
                    self.check_trip(*trip)
                except InputError as error:
                    raise ValueError(f"orders[{index}]: {error}") from None

    def _check_places(self) -> None:
        lists = {"chargers": self.chargers, "parking": self.parking}
        for name, station in self.stations.items():
            lists |= {f"stations.{name}.{key}": getattr(station, key) for key in ("nodes", "pickup", "drop")}
        lists |= {f"zones[{number}].nodes": zone.nodes for number, zone in enumerate(self.zones)}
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
