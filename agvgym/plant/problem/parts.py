"""What a plant is made of. Lengths are in metres, times in seconds, and a battery's rates for an hour."""

from functools import cache
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.instance import LARGEST, Amount, Integer, Number, Positive, Record

HOUR, DAY = 3600, 86_400
LOW = 0.3  # the share of its capacity below which a battery counts as low
SLIGHT_BEND, REVERSAL = 20.0, 160.0  # degrees: up to the one a vehicle need not turn, and beyond the other it reverses


def listed(value: Any) -> Any:
    """Accept `A,B` for a list of names, as a command line gives it."""
    if isinstance(value, str | int):
        return [name.strip() for name in str(value).split(",") if name.strip()]
    return [str(name) if type(name) is int else name for name in value] if isinstance(value, list) else value


Names = Annotated[tuple[str, ...], BeforeValidator(listed)]
Coordinate = Annotated[Number, Field(ge=-LARGEST, le=LARGEST)]


class Node(Record):
    name: str
    x: Coordinate
    y: Coordinate
    level: Annotated[str | None, BeforeValidator(lambda name: str(name) if type(name) is int else name)] = None


class Edge(Record):
    """It is one-way."""

    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    length: Positive | None = None  # by default the straight line
    speed: Positive | None = None
    time: Positive | None = None  # of a lift, in place of the length and all speeds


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


class Vehicle(Record):
    """Without these, a vehicle holds whole nodes, and turns, starts and halts in no time."""

    clearance: Positive | None = None  # the least distance between the centres of two
    acceleration: Positive | None = None
    turning: Positive | None = None  # on the spot, in degrees a second
    loaded_speed: Positive | None = None


class Zone(Record):
    """A vehicle is in it on one of its nodes, and on an edge that touches one."""

    name: str
    nodes: Names = Field(min_length=1)
    vehicles: Annotated[Integer, Field(ge=1, le=LARGEST)] = 1


class Battery(Record):
    capacity: Positive
    reserve: Amount = 0
    empty: Amount
    loaded: Amount
    charge: Positive
    docking: Amount = 0
    slow_above: Amount | None = None
    slow_charge: Positive | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reserve > self.capacity:
            raise ValueError(f"the reserve of {self.reserve:g} is above the capacity of {self.capacity:g}")
        if (self.slow_above is None) != (self.slow_charge is None):
            raise ValueError("give both slow_above and slow_charge, or neither")
        return self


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
