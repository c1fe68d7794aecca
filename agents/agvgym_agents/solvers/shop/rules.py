"""The dispatching rules as solvers."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.chance import seeded
from agvgym.core.kernels.records import NEVER
from agvgym.core.kernels.rules import KEY_PARTS
from agvgym.shop.problem.instance import Shop
from agvgym.shop.rules import NAMES, begin_with, choose
from agvgym.shop.simulation.decisions import act, begin
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.state import State
from agvgym.shop.simulation.unpack import unpack
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

_NOISE = 0.1  # in units of a step; fitted on generated shops


def solve(rule: str, shop: Shop, budget: Budget, *, samples: Count = 1) -> Finding:
    """Dispatch once; each further sample adds noise to the priorities. Where vehicles cost, try each fleet."""
    state, rng = pack(shop), seeded(budget.seed)
    cell, most, price = state.cell, shop.fleet_size, shop.vehicle_price
    best, least = Finding(), NEVER
    for sample in range(samples):
        for fleet in range(1, most + 1) if price and most else [most]:
            if (price * cell["least_price"] * fleet >= least) or (best.solution and not budget.left):
                break
            _begin_with(state, most, fleet)
            dispatch(state, NAMES.index(rule), budget, rng, _NOISE if sample else 0.0)
            cost = state.episode["cost"] + price * cell["hired"]
            if state.episode["feasible"] and cost < least:
                best, least = Finding(unpack(shop, state)), cost
        if not budget.left:
            break
    return best


@kernel
def _begin_with(shop: State, most: int, fleet: int) -> None:
    begin_with(shop, most, fleet)


def dispatch(shop: State, rule: int, budget: Budget, rng: np.ndarray, noise: float = 0.0) -> None:
    cell, moves, keys = shop.cell, 10**6 // len(shop.rows) + 1, np.empty((len(shop.rows), KEY_PARTS))
    _make_moves(shop, True, moves, rule, noise, rng, keys)
    for _ in budget.whole_pass(lambda: 1 - cell["steps_left"] / cell["steps"] if shop.episode["rows"] else 1):
        _make_moves(shop, False, moves, rule, noise, rng, keys)


@kernel
def _make_moves(
    shop: State, starting: bool, moves: int, rule: int, noise: float, rng: np.ndarray, keys: np.ndarray
) -> None:
    if starting:
        begin(shop)
    for _ in range(moves):
        if shop.episode.rows:
            act(shop, choose(shop, rule, noise * shop.cell.unit, rng, keys))
