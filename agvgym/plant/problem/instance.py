"""A plant's data, checked on construction."""

from collections import Counter
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from agvgym.core.data.calendar import Moment
from agvgym.core.data.instance import Instance, Integer, Number, Positive
from agvgym.errors import InputError, unknown
from agvgym.formats.moving_ai import MOST_NODES
from agvgym.formats.reading import naming
from agvgym.formats.tables.order_log import MOST_ORDERS
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.limits import MOST_VEHICLES, refuse_at_a_glance
from agvgym.plant.problem.parts import Battery, Edge, Flag, Footprint, Names, Node, Order, Station, Stop, Vehicle, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.reach import check_range, check_standing, glance_at_range
from agvgym.plant.problem.track.bends import Limits
from agvgym.plant.problem.track.moves import Track, for_largest_footprint, lay_track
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
    traffic: Flag = True
    station_queues: Flag = False  # without traffic, a station's node still takes one vehicle at a time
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
        chargers = self.chargers if self.battery else ()
        layout = Layout(self.paths, self.stations, chargers, self.parking, self.traffic)
        if self.battery:
            glance_at_range(layout, self.battery, self._trips)
        goals, zones = [node for nodes in layout.goals for node in nodes], self.zones if self.traffic else ()
        manner = {"traffic": self.traffic, "waits_on_edges": self.vehicle.waits_on_edges}

        def track_for(footprint: Footprint) -> Track:
            return lay_track(self.paths, self.limits, footprint, zones, goals, layout.parking, **manner)

        stated = self.vehicle.footprint
        return layout.measured(track_for(stated) if stated else for_largest_footprint(track_for), self.vehicles)

    @property
    def footprint(self) -> Footprint:
        """As stated, or else the usual one as far as the layout admits it."""
        return self.vehicle.footprint or self.layout.track.footprint

    @property
    def exclusive(self) -> list[int] | None:
        """Without traffic, the nodes that still take one vehicle at a time."""
        queued = [node for station in self.stations.values() for node in station.places] * self.station_queues
        return None if self.traffic else [*self.layout.chargers, *self.paths.numbers(queued)]

    @property
    def limits(self) -> Limits:
        return Limits.of(self.speed, self.vehicle)

    @property
    def braking_time(self) -> float:
        """The most that braking to a halt adds to a drive."""
        return self.speed / (2 * self.vehicle.acceleration) if self.vehicle.acceleration else 0.0

    def unused(self) -> Iterator[str]:
        if not self.traffic and self.zones:
            yield "the zones, since traffic is false"
        if (self.vehicle.loaded_speed or 0) > self.speed:
            yield "vehicle.loaded_speed, which is above the speed"
        if any(edge.time and (edge.length or edge.speed or edge.via) for edge in self.edges):
            yield "the length, speed and curve of edges that have a time"

    @property
    def _trips(self) -> set[tuple[str, str]]:
        return {(order.origin, order.destination) for order in self.orders}

    def meeting(self, orders: Iterable[Order], stops: Iterable[Stop] = ()) -> "Plant":
        """The same site with another future, of orders between stations that it is known to serve."""
        return self.model_copy(update={"orders": tuple(orders), "stops": tuple(stops)})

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
        if not self.paths.allows.all() and not self.layout.can_carry(origin, destination):
            raise InputError(f"no way that is open to a loaded vehicle leads from {origin!r} to {destination!r}")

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
        for number, zone in enumerate(self.zones):
            with naming(f"zones[{number}].edges"):
                self.paths.edges_of(zone)
        if len(self.parking) < self.vehicles:
            raise ValueError(f"parking: {len(self.parking)} place(s) for {self.vehicles} vehicles; each needs its own")
        if self.battery and not self.chargers:
            raise ValueError("chargers: vehicles with a battery need at least one")
        if self.battery:
            check_standing(self.battery, self.vehicles, len(self.chargers))
