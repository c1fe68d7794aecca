"""The dispatching rules as solvers."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NEVER, Records
from agvgym.grid.problem.instance import Grid
from agvgym.grid.rules import NAMES, send_next
from agvgym.grid.simulation.pack import pack, unpack
from agvgym.grid.simulation.state import State
from agvgym_agents.solvers.grid.plan import GENE, decode, ranked_sites
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

HASTES = 5.0, 1.0, 0.4, 0.15, 0.0


def solve(rule: str, grid: Grid, budget: Budget, *, samples: Count = 1) -> Finding:
    """Dispatch once; each further sample adds noise to the site, the order and the routes' haste."""
    state, rng = pack(grid), np.random.default_rng(budget.seed)
    sites, priorities = ranked_sites(state), priorities_of(rule, state)
    best, least = Finding(), NEVER
    for sample in range(samples):
        if sample:
            genes = in_order(state, priorities + rng.normal(0, 0.3, len(priorities)))
            genes["haste"] = rng.choice(HASTES, len(genes))
            cost = decode(state, sites[(rng.geometric(0.3) - 1) % len(sites)], genes, least)
        else:
            decode(state, sites[0], np.zeros(0, GENE), NEVER)
            for _ in budget.whole_pass(lambda: 1 - state.floor["parts_left"] / state.floor["parts"]):
                _send_next(state, NAMES.index(rule))
            cost = state.episode["cost"]
        if cost < least:
            best, least = Finding(unpack(grid, state)), cost
        if not budget.left:
            break
    return best


@kernel
def _send_next(grid: State, rule: int) -> None:
    send_next(grid, rule)


def priorities_of(rule: str, state: State) -> np.ndarray:
    """The least goes first. They are about 1 in size."""
    lengths = state.parts["length"] / state.floor["unit"]
    return {"longest": -lengths, "shortest": lengths, "fifo": np.linspace(0, 1, len(lengths))}[rule]


def in_order(state: State, priorities: np.ndarray) -> Records:
    genes = np.zeros(len(priorities), GENE)
    genes["part"], genes["haste"] = priorities.argsort(kind="stable"), 1 / np.sqrt(state.floor["vehicles"])
    return genes
