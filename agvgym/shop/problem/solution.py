"""The layout of a shop's solution. Further keys are allowed, and ignored."""

from pydantic import BaseModel

from agvgym.core.data.instance import Integer, Number


class Processing(BaseModel):
    job: Integer
    operation: Integer
    machine: str
    start: Number


class Trip(BaseModel):
    job: Integer
    operation: Integer  # the one it leads to; the trip to unloading has the number after the last
    vehicle: Integer
    pickup: Number


class Charge(BaseModel):
    vehicle: Integer
    start: Number
    level: Number = 1  # the share of the vehicle's capacity at which it ends
    after: Integer | None = None  # the vehicle's trips before it. It settles a tie with a trip that takes no time


class Schedule(BaseModel):
    operations: list[Processing]
    trips: list[Trip] = []
    charges: list[Charge] = []
