"""The time-indexed model of Dehnavi-Arani et al. (2019), with their linearisation of the swap cost.

It departs from the paper where that is wrong or idle. Each operation has a variable for the tick at which it
begins, so that passing a machine is not taken for working there; a part is delivered once; a vehicle may
leave; and vehicles, being alike, have no index: a pickup needs only a delivery the tick before.
"""

from functools import partial
from itertools import pairwise, permutations
from typing import Any

import networkx as nx
from ortools.math_opt.python.mathopt import fast_sum

import agvgym
from agvgym.core.data.instance import Solution
from agvgym.grid.problem.floor import Point, manhattan
from agvgym.grid.problem.instance import Grid
from agvgym.grid.simulation.pack import pack
from agvgym_agents.solvers.grid import rules, search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.mathopt import Formulation, MilpOptions, Values, prove


@with_options_of(MilpOptions)
def solve(grid: Grid, budget: Budget, **options: Any) -> Finding:
    """The best rule's routing gives the horizon, and is the answer if the solver finds nothing better."""
    incumbent = rules.solve("longest", grid, budget).solution
    assert incumbent is not None
    start, build = (
        Finding(incumbent, float(pack(grid).episode["cost"])),
        partial(_Model, grid, _horizon(grid, incumbent)),
    )
    return prove(
        grid,
        build,
        partial(search.solve, grid, iterations=200 * len(grid.parts) ** 2),
        start,
        budget,
        MilpOptions(**options),
    )


def _horizon(grid: Grid, incumbent: Solution) -> int:
    """No better routing is longer: each period costs at least one swap at a distance of 1."""
    metrics = agvgym.measure(grid, incumbent)
    ticks = metrics["makespan"]
    while (
        grid.makespan_cost * (ticks + 1) + grid.swap_cost * ((ticks + 1) // grid.battery_period) < metrics["objective"]
    ):
        ticks += 1
    return ticks


class _Model(Formulation):
    """The numbers in comments are the paper's."""

    def __init__(self, grid: Grid, horizon: int, budget: Budget) -> None:
        super().__init__(budget)
        self.grid, self.ticks, self.parts = grid, range(horizon + 1), range(len(grid.parts))
        self.station = self.one_of("g", grid.sites)  # 20
        self.pickup = [self.one_of(f"y_{part}", self.ticks) for part in self.parts]  # 17
        self.delivery = [self.one_of(f"z_{part}", self.ticks) for part in self.parts]
        self.at: list[list[dict[Point, Any]]] = []
        self.begins: list[list[dict[int, Any]]] = []
        for part in self.parts:
            self._add_path(part)
            self._add_operations(part)
        self._add_vehicles()
        self._add_conflicts()
        self._add_objective()

    def _add_path(self, part: int) -> None:
        """12 to 14: from pickup to delivery a part is at one point, and moves to a neighbour or stays."""
        grid, floor = self.grid, self.grid.floor
        out, back = (nx.single_source_shortest_path_length(floor, point) for point in (grid.start, grid.end))
        at = [
            {p: self.binary(f"x_{part}_{t}_{p[0]}_{p[1]}") for p in out if out[p] <= t <= self.ticks[-1] - back[p]}
            for t in self.ticks
        ]
        self.at.append(at)
        pickup, delivery = self.pickup[part], self.delivery[part]
        for t in self.ticks:
            earlier = fast_sum(at[t - 1].values()) - delivery[t - 1] if t else 0
            self.require(fast_sum(at[t].values()) == earlier + pickup[t])
            self.require(pickup[t] <= at[t].get(grid.start, 0))
            self.require(delivery[t] <= at[t].get(grid.end, 0))
            if t:
                for point, flag in at[t].items():
                    near = fast_sum(at[t - 1].get(other, 0) for other in [point, *floor[point]])
                    self.require(flag <= near + (pickup[t] if point == grid.start else 0))

    def _add_operations(self, part: int) -> None:
        """7, 8 and 19: a part stands at each of its machines in order, and is delivered when next at the end."""
        grid, at = self.grid, self.at[part]
        begins = [self.one_of(f"b_{part}_{number}", self.ticks) for number in range(len(grid.parts[part]))]
        self.begins.append(begins)
        done, length, place = self.pickup[part], 0, grid.start
        for begin, (machine, duration) in zip([*begins, self.delivery[part]], [*grid.parts[part], (None, 0)]):
            point = grid.end if machine is None else grid.machines[machine]
            lead = length + nx.shortest_path_length(grid.floor, place, point)
            for t in self.ticks:
                self.require(_by(begin, t) <= _by(done, t - lead))
                self.require(_by(begin, t) - _by(begin, t - duration - 1) <= at[t].get(point, 0))
                if machine is None:
                    self.require(begin[t] >= at[t].get(point, 0) + _by(done, t - length) - 1)
            done, length, place = begin, duration, point

    def _add_vehicles(self) -> None:
        """15, 16 and 18: all vehicles take a part at tick 0, and later only the tick after a delivery."""
        self.require(fast_sum(pickup[0] for pickup in self.pickup) == min(self.grid.vehicles, len(self.parts)))
        for before, t in pairwise(self.ticks):
            self.require(fast_sum(y[t] for y in self.pickup) <= fast_sum(z[before] for z in self.delivery))

    def _add_conflicts(self) -> None:
        """9 to 11 and 21: a point holds one vehicle or the station, and no two vehicles swap points."""
        for t in self.ticks:
            for point in self.at[0][t].keys() - {self.grid.start}:
                self.require(fast_sum(at[t][point] for at in self.at) + self.station.get(point, 0) <= 1)
        for before, t in pairwise(self.ticks):
            reachable = self.at[0][before].keys() & self.at[0][t].keys()
            for p, q in self.grid.floor.subgraph(reachable).edges:
                for first, second in permutations(self.at, 2):
                    self.require(first[before][p] + first[t][q] + second[before][q] + second[t][p] <= 3)

    def _add_objective(self) -> None:
        """5 and 23 to 26: the product of a part's point and the station's site is a variable of its own."""
        grid, makespan, distances = self.grid, self.number("T", self.ticks[-1]), []
        for part in self.parts:
            self.require(makespan >= fast_sum(t * flag for t, flag in self.delivery[part].items()))
            for t in self.ticks[grid.battery_period :: grid.battery_period]:
                at = self.at[part][t]
                both = {
                    (p, s): self.number(f"xg_{part}_{t}_{p[0]}_{p[1]}_{s[0]}_{s[1]}", 1)
                    for p in at
                    for s in grid.sites
                    if p != s
                }
                for point, flag in at.items():
                    self.require(fast_sum(both.get((point, site), 0) for site in grid.sites) == flag)
                for site, flag in self.station.items():
                    self.require(fast_sum(both.get((point, site), 0) for point in at) <= flag)
                distances += [manhattan(*pair) * flag for pair, flag in both.items()]
        self.model.minimize(grid.makespan_cost * makespan + grid.swap_cost * fast_sum(distances))

    def solution(self, values: Values) -> Solution:
        free, routes = dict.fromkeys(range(self.grid.vehicles), 0), []
        for start, part in sorted((self.chosen(self.pickup[part], values), part) for part in self.parts):
            vehicle = next(v for v, tick in free.items() if tick == start)
            end = self.chosen(self.delivery[part], values)
            free[vehicle] = end + 1
            path = [list(self.chosen(self.at[part][t], values)) for t in range(start, end + 1)]
            operations = [self.chosen(begin, values) for begin in self.begins[part]]
            routes.append({"part": part, "vehicle": vehicle, "start": start, "operations": operations, "path": path})
        return {"station": list(self.chosen(self.station, values)), "routes": routes}


def _by(event: dict[int, Any], tick: int) -> Any:
    """Whether an event has happened by a tick."""
    return fast_sum(event[t] for t in range(tick + 1))
