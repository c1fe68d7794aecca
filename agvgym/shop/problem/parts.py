"""The jobs, vehicles and batteries of a shop."""

import math
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, TypeAdapter, field_validator, model_validator

from agvgym.core.data.instance import Amount, Integer, Number, Positive, Record
from agvgym.core.data.tolerance import allowance

MOST_VEHICLES, MOST_LEVELS = 10_000, 20
Operation = Annotated[dict[str, Amount], Field(min_length=1)]  # the time it takes on each of its machines


def _as_families(value: Any) -> Any:
    """Pydantic would report a fault once for each form that the value may take."""
    names = value if isinstance(value, list | tuple) else [value]
    if not all(isinstance(name, str | None) for name in names):
        raise ValueError(f"expected a name, or a name for each operation, not {value!r:.40}")
    return value


Families = Annotated[str | tuple[str | None, ...] | None, BeforeValidator(_as_families)]


class Job(Record):
    name: str | None = None
    operations: tuple[Operation, ...]
    operation_names: tuple[str, ...] = ()  # such as 10, 20 and 30
    due: Amount | None = None
    release: Amount = 0
    location: str | None = None  # at its release; by default the load station
    family: Families = None  # one for all operations, or one for each
    weight: Amount = 1
    mass: Amount = 1

    def family_of(self, operation: int) -> str | None:
        return self.family[operation] if isinstance(self.family, tuple) else self.family

    def operation_name(self, operation: int) -> str | int:
        """The one after the last is the trip to the unload station."""
        return (*self.operation_names, "unload")[operation] if self.operation_names else operation


class Vehicle(Record):
    name: str | None = None
    speed: Annotated[Number, Field(ge=1e-9, le=1e9)] = 1
    capacity: Positive | None = None  # in place of the battery's
    max_mass: Amount | None = None
    cost: Amount | None = None  # in place of a fleet's `vehicle_cost`

    @property
    def payload(self) -> float:
        """The greatest mass that it carries."""
        return math.inf if self.max_mass is None else allowance(self.max_mass, self.max_mass)


_COUNT: TypeAdapter[int] = TypeAdapter(Annotated[Integer, Field(ge=0, le=MOST_VEHICLES)])
_LIST: TypeAdapter[tuple[Vehicle, ...]] = TypeAdapter(Annotated[tuple[Vehicle, ...], Field(max_length=MOST_VEHICLES)])


def _as_vehicles(value: Any) -> Any:
    """As with families, only the form that was given is checked."""
    return (_LIST.validate_python(value) or 0) if isinstance(value, list | tuple) else _COUNT.validate_python(value)


Vehicles = Annotated[int | tuple[Vehicle, ...], BeforeValidator(_as_vehicles)]


class VehicleState(Record):
    """Where a vehicle is when it is first free. By default it is at the load station at time 0, full."""

    location: str | None = None
    level: Amount | None = None
    free: Amount = 0


class Battery(Record):
    capacity: Positive
    reserve: Amount = 0
    consumption: Amount
    charge_rate: Positive
    piles: Annotated[Integer, Field(ge=1)] | None = None
    charger: str
    mass_consumption: Amount = 0  # on top of `consumption`, for each unit of a load's mass
    # The shares of its capacity to which a vehicle may charge.
    levels: tuple[Annotated[Number, Field(gt=0, le=1)], ...] = Field((1,), min_length=1, max_length=MOST_LEVELS)

    @field_validator("levels")
    @classmethod
    def _sort_levels(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(sorted(set(levels)))

    @model_validator(mode="after")
    def _check_reserve(self) -> Self:
        if self.reserve > self.capacity:
            raise ValueError(f"the reserve of {self.reserve:g} is above the capacity of {self.capacity:g}")
        return self
