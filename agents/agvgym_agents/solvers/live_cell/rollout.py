"""Deciding by sampled futures: each row is tried against the same few, with a rule going on from there."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.environments.batch import Batch
from agvgym.live_cell.env import DYNAMICS
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.state import State
from agvgym_agents.solvers.live_cell import rules
from agvgym_agents.solvers.live_cell.trials import spare_for, try_row
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

_VIEW = 4.0  # in typical steps


def solve(scenario: LiveCell, budget: Budget, *, futures: Count = 12) -> Finding:
    """The futures are drawn from what has been seen. Once time is up, the rule decides alone."""
    rng, batch = np.random.default_rng(budget.seed), Batch(DYNAMICS, 1, scenario, None, None, features=False)
    rule = rules.ATCS if scenario.cell.setups else rules.COVERT if scenario.objective == "tardiness" else rules.WINQ
    batch.restart(batch.everyone)
    batch.step(batch.everyone)
    while rows := batch.episodes[0]["rows"]:
        action = rules.choose(batch.simulation(0), rule)
        if rows > 1 and budget.left:
            costs = np.empty((futures, rows))
            for own, seed in zip(costs, rng.integers(2**62, size=futures).tolist()):
                future = batch.fork(0, seed).simulation(0)
                _try_all(future, spare_for(future), rule, own)
            gains = costs[:, action, None] - costs
            surely = gains.mean(axis=0) - gains.std(axis=0) / np.sqrt(futures)
            action = int(surely.argmax()) if surely.max() > 0 else action
        batch.step(batch.everyone, np.array([action]))
    return Finding(batch.solution(0))


@kernel
def _try_all(live: State, spare: State, rule: int, costs: np.ndarray) -> None:
    for action in range(live.episode.rows):
        costs[action] = try_row(live, spare, action, rule, _VIEW)
