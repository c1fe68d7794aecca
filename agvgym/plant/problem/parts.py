"""What a plant is made of. Lengths are in metres, times in seconds, and a battery's rates for an hour."""

import math
from functools import cache
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.instance import LARGEST, Amount, Integer, Number, Positive, Record

HOUR, DAY = 3600, 86_400
LOW = 0.3  # the share of its capacity below which a battery counts as low
STRAYING = 0.2  # metres: the farthest that a vehicle passes from the point of a corner that it rounds


def listed(value: Any) -> Any:
    """Accept `A,B` for a list of names, as a command line gives it."""
    if isinstance(value, str | int):
        return [name.strip() for name in str(value).split(",") if name.strip()]
    return [str(name) if type(name) is int else name for name in value] if isinstance(value, list) else value


Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Coordinate = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]
Flag = Annotated[bool, Field(strict=True)]


class Node(Record):
    name: str
    x: Coordinate
    y: Coordinate
    level: Annotated[str | None, BeforeValidator(lambda name: str(name) if type(name) is int else name)] = None
    map: str | None = None  # the id of the vehicles' map that it is on
    actions: dict[str, dict[str, Any]] = {}  # noqa: RUF012  # by their types, the fixed parameters of real vehicles' actions
    invented: Flag = False  # a bay that was added to the layout, and is not on the real floor


class Edge(Record):
    """It is one-way."""

    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    name: str | None = None
    via: tuple[tuple[Coordinate, Coordinate], ...] = ()  # the points that a curve runs through
    trajectory: dict[str, Any] | None = None  # the curve as VDA 5050 has it, for real vehicles only
    length: Positive | None = None  # by default that of its line
    speed: Positive | None = None
    time: Positive | None = None  # of a lift, in place of the length and all speeds
    empty: Flag = True  # whether vehicles may drive it without a load
    loaded: Flag = True


class Station(Record):
    nodes: Names = ()
    pickup: Names = ()  # nodes that serve only for one of the two
    drop: Names = ()
    time: Amount  # to pick a load up, or to drop one

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.nodes + self.pickup + self.drop))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.places:
            raise ValueError("a station needs at least one node, in nodes, pickup or drop")
        return self


class Footprint(NamedTuple):
    """A rectangle along the vehicle's path or, without a length, a disc."""

    diameter: float  # of the circle that it sweeps when it turns
    length: float = 0.0
    width: float = 0.0

    def __str__(self) -> str:
        return f"{self.length:g} m by {self.width:g} m" if self.length else f"a clearance of {self.diameter:g} m"

    def to_dict(self) -> dict[str, float]:
        return {"length": self.length, "width": self.width} if self.length else {"clearance": self.diameter}


USUAL_FOOTPRINT = Footprint(1.2)


class Vehicle(Record):
    """Its size includes the safety margins. Without `acceleration` and `turning`, those are unlimited."""

    length: Positive | None = None
    width: Positive | None = None
    clearance: Positive | None = None  # in place of those two: the least distance between the centres of two vehicles
    acceleration: Positive | None = None
    turning: Positive | None = None  # in degrees a second
    loaded_speed: Positive | None = None
    waits_on_edges: Flag = True  # or else only on drawn nodes, as one that takes no waypoints of a master control

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.length is None) != (self.width is None) or (self.length and self.clearance):
            raise ValueError("give a length and a width, or else a clearance")
        return self

    @property
    def footprint(self) -> Footprint | None:
        if self.length and self.width:
            return Footprint(math.hypot(self.length, self.width), self.length, self.width)
        return Footprint(self.clearance) if self.clearance else None


def _ends(edge: Any) -> Any:
    return (edge.get("from"), edge.get("to")) if isinstance(edge, dict) else edge


class Zone(Record):
    """A vehicle is in it on one of its nodes or edges. If it lists no edges, all that touch its nodes belong to it."""

    name: str
    nodes: Names = ()
    edges: tuple[Annotated[str | tuple[str, str], BeforeValidator(_ends)], ...] | None = None  # by name, or by ends
    vehicles: Annotated[Integer, Field(ge=1, le=LARGEST)] = 1

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not (self.nodes or self.edges):
            raise ValueError("a zone needs at least one node or edge")
        return self


class Battery(Record):
    capacity: Positive
    reserve: Amount = 0
    empty: Amount
    loaded: Amount
    standing: Amount = 0
    initial: Amount | None = None  # the level at time 0; by default full
    charge: Positive
    docking: Amount = 0
    slow_above: Amount | None = None
    slow_charge: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve > self.capacity:
            raise ValueError(f"the reserve of {self.reserve:g} is above the capacity of {self.capacity:g}")
        if self.initial is not None and not self.reserve <= self.initial <= self.capacity:
            raise ValueError(f"the initial level of {self.initial:g} is not between the reserve and the capacity")
        if (self.slow_above is None) != (self.slow_charge is None):
            raise ValueError("give both slow_above and slow_charge, or neither")
        return self

    @property
    def first_level(self) -> float:
        return self.capacity if self.initial is None else self.initial


class Order(Record):
    release: Amount
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    due: Amount | None = None
    name: str | None = None
    weight: Positive = 1

    def model_post_init(self, _: Any) -> None:
        """Orders share the set of their given keys, which would otherwise take a quarter of a long log's memory."""
        object.__setattr__(self, "__pydantic_fields_set__", _shared(frozenset(self.model_fields_set)))


@cache
def _shared(keys: frozenset[str]) -> set[str]:
    return set(keys)


class Stop(Record):
    """The vehicle ends the edge or the handling that it is at, and begins no other until `end`."""

    vehicle: Integer
    start: Amount
    end: Amount
