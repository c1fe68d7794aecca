"""The dispatching rules as solvers."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.rules import KEY_PARTS
from agvgym.tandem_dispatch.problem.instance import TandemDispatch
from agvgym.tandem_dispatch.rules import NAMES, choose
from agvgym.tandem_dispatch.simulation.kernel import State, act, begin
from agvgym.tandem_dispatch.simulation.pack import pack, unpack
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.result import Finding


def solve(rule: str, shift: TandemDispatch, budget: Budget) -> Finding:
    state = pack(shift)
    _dispatch(state, NAMES.index(rule), np.empty((len(state.rows), KEY_PARTS)))
    return Finding(unpack(shift, state))


@kernel
def _dispatch(shift: State, rule: int, keys: np.ndarray) -> None:
    begin(shift)
    while shift.episode.rows:
        act(shift, choose(shift, rule, keys))
