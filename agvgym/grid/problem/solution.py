"""The layout of a grid's solution. Further keys are allowed, and ignored."""

from pydantic import BaseModel, Field

from agvgym.core.data.instance import Integer
from agvgym.grid.problem.instance import Point


class Route(BaseModel):
    part: Integer
    vehicle: Integer
    start: Integer
    operations: list[Integer]  # the tick at which each begins
    path: list[Point] = Field(min_length=1)  # the point at each tick from `start`

    @property
    def delivery(self) -> int:
        return self.start + len(self.path) - 1


class Routing(BaseModel):
    station: Point
    routes: list[Route]
