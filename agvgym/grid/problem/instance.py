"""A grid's data, checked on construction."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from agvgym.core.data.instance import Amount, Instance, Integer
from agvgym.errors import unknown
from agvgym.grid.problem.floor import Floor

LONGEST_SIDE, MOST_VEHICLES = 512, 1000

Point = tuple[Integer, Integer]
Side = Annotated[Integer, Field(ge=1, le=LONGEST_SIDE)]
Ticks = Annotated[Integer, Field(ge=0, le=10_000)]


class Grid(Instance):
    """Parts to route over a floor. The objective is the cost of the makespan and of battery swaps."""

    problem: Literal["grid"] = "grid"
    width: Side
    height: Side
    start: Point
    end: Point
    blocked: tuple[Point, ...] = ()
    machines: dict[str, Point]
    parts: tuple[tuple[tuple[str, Ticks], ...], ...] = Field(min_length=1, max_length=10_000)
    vehicles: Annotated[Integer, Field(ge=1, le=MOST_VEHICLES)]
    battery_period: Annotated[Integer, Field(ge=1, le=10**9)]
    makespan_cost: Amount
    swap_cost: Amount

    @cached_property
    def floor(self) -> Any:
        """A networkx graph: the points that are not blocked, joined to their neighbours."""
        import networkx as nx

        graph = nx.grid_2d_graph(self.width, self.height)
        graph.remove_nodes_from(self.blocked)
        return graph

    @cached_property
    def _shape(self) -> Floor:
        return Floor(self.width, self.height, self.blocked)

    @property
    def stops(self) -> list[tuple[int, int]]:
        """The points that some part must reach: the end, then the machines in use."""
        return list(dict.fromkeys([self.end, *(self.machines[name] for part in self.parts for name, _ in part)]))

    @cached_property
    def sites(self) -> list[tuple[int, int]]:
        """Where the station can stand without cutting a needed route."""
        taken = {self.start, *self.machines.values()} | self._shape.choke_points(self.start, self.stops)
        return [point for point in self._shape.points if point not in taken]

    @model_validator(mode="after")
    def _check(self) -> Self:
        named = {"start": self.start, "end": self.end} | {f"machine {name}": at for name, at in self.machines.items()}
        for name, (x, y) in [*named.items(), *(("blocked point", point) for point in self.blocked)]:
            if not (0 <= x < self.width and 0 <= y < self.height):
                raise ValueError(f"{name} at [{x}, {y}] is off the floor of {self.width} by {self.height} points")
        numbers, regions = self._shape.numbers, self._shape.regions
        for name, point in named.items():
            if point not in numbers:
                raise ValueError(f"{name} at {list(point)} is on a blocked point")
        for index, part in enumerate(self.parts):
            for number, (machine, _) in enumerate(part):
                if machine not in self.machines:
                    raise ValueError(f"parts[{index}][{number}]: {unknown('machine', machine, self.machines)}")
        cut_off = {stop for stop in self.stops if regions[numbers[stop]] != regions[numbers[self.start]]}
        for name, point in named.items():
            if point in cut_off:
                raise ValueError(f"{name} at {list(point)} cannot be reached from the start")
        if not self.sites:
            raise ValueError("the floor has no site for the station: every free point is taken or needed for a route")
        return self
