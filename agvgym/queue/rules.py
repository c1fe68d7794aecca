"""Dispatching rules for the queue. Each has an order of the jobs, and a way to place the next one."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine, take
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.rules import first_ranked, planning_cost, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.queue.simulation.decisions import act, go_on
from agvgym.queue.simulation.kernel import State
from agvgym.queue.simulation.pack import reorder

NAMES = "balanced", "lpt", "best-fit", "threshold"
BALANCED, LPT, BEST_FIT, THRESHOLD = range(len(NAMES))
USUAL_THRESHOLD = 0.2


@routine
def take_turns(queue: State, rule: int) -> None:
    """Put the jobs that are left in the rule's order."""
    depot = queue.depot
    if depot.placed == depot.jobs:
        return
    for turn in queue.turns[depot.placed : depot.jobs]:
        if rule == BALANCED:
            turn.precedence = turn.duration + depot.energy_weight * turn.energy
        elif rule == THRESHOLD:
            turn.precedence = 0.0
        else:
            turn.precedence = (queue.durations if rule == LPT else queue.energies)[turn.job, : depot.vehicles].sum()
    reorder(queue.turns[depot.placed : depot.jobs])
    go_on(queue)


@inline
def priority(queue: State, rule: int, threshold: float, row: Record) -> tuple[float, float]:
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


@routine
def _rank(queue: State, rule: Record, keys: np.ndarray) -> int:
    for action in range(queue.episode.rows):
        first, second = priority(queue, rule.number, rule.threshold, queue.rows[action])
        set_key(keys, action, first, second, 0.0, 0.0)
    return first_ranked(keys, queue.episode.rows)


@inline
def rank(queue: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    _rank(queue, rule, keys)


@inline
def adopt(queue: State, rule: Record) -> None:
    take_turns(queue, rule.number)


@inline
def play_out(queue: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    mirror(queue, spare)
    if action != NONE:
        act(spare, action)
    if rule.adopts:
        adopt(spare, rule)
    while spare.episode.rows:
        act(spare, _rank(spare, rule, keys))
    return planning_cost(spare.episode)


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


@kernel
def _adopt_each(batch: State, which: np.ndarray, rules: np.ndarray) -> None:
    for index in which:
        adopt(take(batch, index), rules[index])


CHANGING = "depot", "vehicles", "batches", "batch_of", "rows"
_OPTIONS = {"threshold": {"threshold": USUAL_THRESHOLD}}
RULES = Rules(NAMES, "lpt", _rank_each, _play_out_each, (*CHANGING, "turns"), _OPTIONS, _adopt_each)
