"""The best feasible design that a compiled method has met."""

from typing import NamedTuple

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import improves
from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.simulation.kernel import State, is_feasible, objective
from agvgym.tandem.simulation.pack import unpack
from agvgym_agents.solvers.tandem.fleets import load, save


class Incumbent(NamedTuple):
    cost: np.ndarray  # one number, which compiled code can change
    design: np.ndarray

    @staticmethod
    def none(state: State) -> "Incumbent":
        return Incumbent(np.array([NEVER]), np.zeros(len(state.loops) + len(state.stations), np.int64))

    def solution(self, tandem: Tandem, state: State) -> Solution | None:
        if self.cost[0] == NEVER:
            return None
        load(state, self.design)
        return unpack(tandem, state)


@inline
def offer(best: Incumbent, tandem: State) -> None:
    """Keep the whole design that `tandem` holds, if it is feasible and better."""
    if improves(objective(tandem), best.cost[0]) and is_feasible(tandem):
        best.cost[0] = objective(tandem)
        save(tandem, best.design)
