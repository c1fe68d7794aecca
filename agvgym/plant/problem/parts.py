"""What a plant is made of. Lengths are in metres, times in seconds, and a battery's rates for an hour."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from agvgym.core.data.instance import LARGEST, Amount, Integer, Number, Positive, Record

HOUR, DAY = 3600, 86_400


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


class Edge(Record):
    """It is one-way."""

    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    length: Positive | None = None  # by default the straight line
    speed: Positive | None = None


class Station(Record):
    nodes: Names = Field(min_length=1)
    time: Amount  # to pick a load up, or to drop one


class Battery(Record):
    capacity: Positive
    reserve: Amount = 0
    empty: Amount
    loaded: Amount
    standing: Literal[0] = 0  # files may state it, but a vehicle that stands draws nothing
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


class Stop(Record):
    """The vehicle ends the edge or the handling that it is at, and begins no other until `end`."""

    vehicle: Integer
    start: Amount
    end: Amount
