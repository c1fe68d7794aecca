"""The dispatching rules as solvers."""

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.chance import exponential, seeded
from agvgym.core.kernels.records import NEVER
from agvgym.errors import refuse_unused
from agvgym.queue.problem.instance import Queue
from agvgym.queue.rules import NAMES, USUAL_THRESHOLD, priority, take_turns
from agvgym.queue.simulation.decisions import act, begin
from agvgym.queue.simulation.kernel import State
from agvgym.queue.simulation.pack import pack, unpack
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Probability
from agvgym_agents.solving.result import Finding

_NOISE = 0.1  # in mean durations


def solve(
    rule: str, queue: Queue, budget: Budget, *, samples: Count = 1, threshold: Probability | None = None
) -> Finding:
    """Dispatch once; each further sample adds noise. `threshold` is the share of a battery for that rule."""
    if threshold is not None and (rule != "threshold" or queue.charge_rate):
        refuse_unused(["threshold"], "it is for the rule of that name, with a fixed charge_time")
    state, rng = pack(queue), seeded(budget.seed)
    _arrange(state, NAMES.index(rule))
    best, least = Finding(), NEVER
    for sample in range(samples):
        dispatch(
            state,
            NAMES.index(rule),
            budget,
            rng,
            USUAL_THRESHOLD if threshold is None else threshold,
            _NOISE if sample else 0.0,
        )
        if state.episode["cost"] < least:
            best, least = Finding(unpack(queue, state)), state.episode["cost"]
        if not budget.left:
            break
    return best


def dispatch(
    queue: State, rule: int, budget: Budget, rng: np.ndarray, threshold: float = 0.0, noise: float = 0.0
) -> None:
    depot = queue.depot
    depot["placed"] = 0
    # Rows grow with the jobs placed, and so the time with their square.
    for _ in budget.whole_pass(lambda: (depot["placed"] / depot["jobs"]) ** 2):
        _place_some(queue, rule, threshold, noise, rng)


@kernel
def _arrange(queue: State, rule: int) -> None:
    take_turns(queue, rule)


@kernel
def _place_some(queue: State, rule: int, threshold: float, noise: float, rng: np.ndarray) -> None:
    if not queue.depot.placed:
        begin(queue)
    for _ in range(min(queue.depot.jobs - queue.depot.placed, 256)):
        best, best_key = 0, (NEVER, NEVER)
        for action in range(queue.episode.rows):
            rank, time = priority(queue, rule, threshold, queue.rows[action])
            key = rank, time - (noise * queue.depot.unit * exponential(rng) if noise else 0.0)
            if key < best_key:
                best, best_key = action, key
        act(queue, best)
