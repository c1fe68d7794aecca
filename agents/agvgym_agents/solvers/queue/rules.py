"""Dispatching rules. They play the environment's rows, each with its own order of the jobs."""

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import exponential, seeded
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.errors import refuse_unused
from agvgym.queue.problem.instance import Queue
from agvgym.queue.simulation.decisions import act, begin
from agvgym.queue.simulation.kernel import State
from agvgym.queue.simulation.pack import pack, unpack
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count, Probability
from agvgym_agents.solving.result import Finding

_RULES = ["balanced", "lpt", "best-fit", "threshold"]
BALANCED, LPT, BEST_FIT, THRESHOLD = range(len(_RULES))
_THRESHOLD = 0.2
_NOISE = 0.1  # in mean durations


def solve(
    rule: str, queue: Queue, budget: Budget, *, samples: Count = 1, threshold: Probability | None = None
) -> Finding:
    """Dispatch once; each further sample adds noise. `threshold` is the share of a battery for that rule."""
    if threshold is not None and (rule != "threshold" or queue.charge_rate):
        refuse_unused(["threshold"], "it is for the rule of that name, with a fixed charge_time")
    orders = {
        "lpt": np.argsort(-queue.table("duration").mean(axis=1), kind="stable"),
        "best-fit": np.argsort(-queue.table("energy").mean(axis=1), kind="stable"),
        "threshold": np.arange(len(queue.jobs)),
    }
    state, rng = pack(queue, orders.get(rule)), seeded(budget.seed)
    best, least = Finding(), NEVER
    for sample in range(samples):
        dispatch(
            state,
            _RULES.index(rule),
            budget,
            rng,
            _THRESHOLD if threshold is None else threshold,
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
def _place_some(queue: State, rule: int, threshold: float, noise: float, rng: np.ndarray) -> None:
    if not queue.depot.placed:
        begin(queue)
    for _ in range(min(queue.depot.jobs - queue.depot.placed, 256)):
        best, best_key = 0, (NEVER, NEVER)
        for action in range(queue.episode.rows):
            rank, priority = _priority(queue, rule, threshold, queue.rows[action])
            key = rank, priority - (noise * queue.depot.unit * exponential(rng) if noise else 0.0)
            if key < best_key:
                best, best_key = action, key
        act(queue, best)


@inline
def _priority(queue: State, rule: int, threshold: float, row: Record) -> tuple[float, float]:
    """A rank, and a time that decides within it. The least goes first."""
    depot, new = queue.depot, row.batch == NONE
    if rule == LPT or depot.time_per_energy:
        return 0.0, row.clock
    job = queue.turns[depot.placed].job
    room = depot.capacity - (0.0 if new else queue.batches[row.batch].energy)
    if rule == THRESHOLD:
        # The vehicle that is free first takes the next job, on its present charge unless that is low.
        for later in range(row.batch + 1, 0 if new else depot.batches):
            if queue.batches[later].vehicle == row.vehicle:
                return NEVER, NEVER
        return queue.vehicles[row.vehicle].clock, 1e9 * (1 if new else 2 if room < threshold * depot.capacity else 0)
    if rule == BEST_FIT:
        overrun = max(row.clock - queue.episode.cost, 0.0)
        return overrun, room / depot.capacity * depot.unit + 1e-3 * row.clock
    # Balanced: open the recharges that must come anyway first, then keep time and energy even.
    if new:
        return (0.0 if depot.charges_due else 2.0), row.clock
    if not queue.batches[row.batch].jobs:
        return 0.0, row.clock
    return 1.0, row.clock - 2 * (room - queue.energies[job, row.vehicle]) / depot.capacity * depot.unit
