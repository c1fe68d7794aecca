"""A linear form of the model of Rahimikelarijani et al. (2020).

Theirs divides by a loop's performance and multiplies by the fleet's. With one binary for each choice of
vehicles both are constants, and a loop's flow splits into a part for each choice.
"""

from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from ortools.math_opt.python.mathopt import fast_sum

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import allowance
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.pack import pack
from agvgym_agents.solvers.tandem import search
from agvgym_agents.solvers.tandem.blame import concluded
from agvgym_agents.solvers.tandem.fleets import every_fleet
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.mathopt import Formulation, MilpOptions, Values, prove


@with_options_of(MilpOptions)
def solve(tandem: Tandem, budget: Budget, **options: Any) -> Finding:
    start = Finding(bound=float(pack(tandem).episode["cost"]))
    short_search = partial(search.solve, tandem, iterations=10 * len(tandem.flow) ** 4)
    return concluded(
        tandem, prove(tandem, partial(_Model, tandem), short_search, start, budget, MilpOptions(**options)), budget
    )


class _Model(Formulation):
    def __init__(self, tandem: Tandem, budget: Budget) -> None:
        super().__init__(budget)
        self.tandem, self.flow, self.loops = tandem, tandem.flow_matrix(), range(tandem.loops)
        self.fleet = self.one_of("y", map(tuple, every_fleet(len(tandem.vehicle_types), tandem.loops).tolist()))
        self.home = [self.one_of(f"x_{station}", self.loops) for station in range(len(self.flow))]
        costs = [float(self.flow.sum())]
        for loop in self.loops:
            self._add_size_limits(loop)
            costs += self._add_balance(loop, self._flow_within(loop))
        self.model.minimize(fast_sum(costs))

    def _performance(self, kind: int) -> float:
        return self.tandem.vehicle_types[kind].performance

    def _add_size_limits(self, loop: int) -> None:
        """Two stations at least, and no more than its busiest leaves time for."""
        stations, size = len(self.flow), fast_sum(home[loop] for home in self.home)
        self.require(size >= 2)
        for home, burden in zip(self.home, self.flow.sum(axis=0) * self.tandem.handling_times):
            if burden:
                times = {fleet: self.tandem.available_time * self._performance(fleet[loop]) for fleet in self.fleet}
                allowed = fast_sum(
                    int(min(allowance(times[f], times[f]) / float(burden), stations)) * chosen
                    for f, chosen in self.fleet.items()
                )
                self.order(size, allowed, stations, home[loop])

    def _flow_within(self, loop: int) -> Any:
        """z is 1 exactly when both stations are in the loop. The balance needs it tied from both sides."""
        terms = []
        for i, k in combinations(range(len(self.flow)), 2):
            if flow := float(self.flow[i, k] + self.flow[k, i]):
                both, first, second = self.number(f"z_{i}_{k}_{loop}", 1), self.home[i][loop], self.home[k][loop]
                self.require(both <= first)
                self.require(both <= second)
                self.require(both >= first + second - 1)
                terms.append(flow * both)
        return fast_sum(terms)

    def _add_balance(self, loop: int, within: Any) -> list[Any]:
        """Constraints 16 and 17. Returns the loop's terms of the objective."""
        parts, costs, total = [], [], float(self.flow.sum())
        slack = allowance(0.0, total)
        for index, (fleet, chosen) in enumerate(self.fleet.items()):
            vehicle = self.tandem.vehicle_types[fleet[loop]]
            share = total * vehicle.performance / sum(map(self._performance, fleet))
            parts.append(part := self.number(f"flow_{loop}_{index}", total))
            self.require(part >= max(self.tandem.balance[0] * share - slack, 0) * chosen)
            self.require(part <= min(self.tandem.balance[1] * share + slack, total) * chosen)
            costs.append((1 / vehicle.performance - 1) * part + vehicle.performance * vehicle.penalty * chosen)
        self.require(fast_sum(parts) == within)
        return costs

    def solution(self, values: Values) -> Solution:
        homes = np.array([self.chosen(home, values) for home in self.home])
        kinds = enumerate(self.chosen(self.fleet, values))
        return {
            "loops": [
                {"stations": np.flatnonzero(homes == loop).tolist(), "vehicle_type": kind} for loop, kind in kinds
            ]
        }
