"""Dispatching rules for a running cell.

They differ in which job goes first. All send a job to the machine where it would finish soonest, fetch it
early only if the vehicle would not have to wait, and charge when they must, or when idle below half full. Where
the battery has levels, they stop at a lower one if jobs or other vehicles are waiting. The strong rules of the
literature have options, for these and for what empty travel counts: it lengthens an operation.
"""

from typing import Any, NamedTuple

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.rules import play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.live_cell.simulation.decisions import act
from agvgym.live_cell.simulation.estimates import (
    approach,
    asked_share,
    best_finish,
    count_backlogs,
    finish_by,
    pile_wait,
    ready_in,
    unit,
)
from agvgym.live_cell.simulation.events import asked_model, setup_time
from agvgym.live_cell.simulation.state import CHARGE, COSTS, FETCH, FLOW_TIME, QUEUED, WAIT, State
from agvgym.shop.simulation.driving import missing_at, share_left

NAMES = "nearest", "spt", "lwkr", "fifo", "edd", "sst", "wspt", "winq", "rr", "atc", "covert", "atcs"
NEAREST, SPT, LWKR, FIFO, EDD, SST, WSPT, WINQ, RR, ATC, COVERT, ATCS = range(len(NAMES))


class Weights(NamedTuple):
    """Times are in units, the mean length of a step."""

    travel: float = 6.0  # what empty travel counts, where processing counts 1
    horizon: float = 1.0  # scales the look-ahead of ATC and COVERT, and the next queue in the other two
    early: float = 0.0  # how long a vehicle may wait at a pickup
    detour: float = 0.0  # how much later than by its best machine a job may finish
    charge_below: float = 0.5  # the share of the battery below which an idle vehicle charges


TUNABLE = NAMES[WINQ:]
_SETUP_SCALE = 0.7  # of ATCS
_HORIZON = 3.0  # for which jobs arrive in a playout, in units
_UNIT = 3.0  # of a playout's cost, in units of one job's time
# For waiting where the rule acts. One wait is cheap, and puts off decisions that an untrained agent gets wrong, so with
# a discount it would pay. The price is above what such an agent loses in an average step.
_PRICE_OF_WAITING = 0.3


@routine
def best_row(live: State, rule: int, weights: Weights) -> int:
    count_backlogs(live)
    best, best_key = 0, (NEVER, NEVER, NEVER)
    for action in range(live.episode.rows):
        key = _key(live, live.rows[action], rule, weights)
        if key < best_key:
            best, best_key = action, key
    return best


@inline
def _key(live: State, row: Record, rule: int, weights: Weights) -> tuple[float, float, float]:
    """A rank (work at hand, then charging, then waiting, then the rest), a priority and a tie-break."""
    if row.kind == WAIT:
        return 2.0, 0.0, 0.0
    if row.kind == CHARGE:
        return 1.0 if _is_low(live, weights) else 3.0, _level_key(live, row.level, weights), 0.0
    job, option, route = live.jobs[row.job], live.options[row.option], live.routes[row.job]
    empty = approach(live, job.place) if row.kind == FETCH else 0.0
    leeway = 1e-10 * live.cell.unit + max(weights.detour, 0.0) * unit(live)
    if row.kind == FETCH:
        detour = finish_by(live, job, option, empty) - best_finish(live, job, option.step, empty)
        if detour > leeway or ready_in(live, job) > empty + max(weights.early, 0.0) * unit(live):
            return 4.0, detour, ready_in(live, job)
    elif (
        job.status != QUEUED
        and setup_time(live, option) + option.time + option.tail > best_finish(live, job, option.step, 0.0) + leeway
    ):
        return 4.0, 0.0, 0.0
    if rule >= WINQ:
        return 0.0, _index(live, row, rule, weights, empty), empty
    if rule == SST:
        return 0.0, setup_time(live, option) + empty, option.time
    if rule == WSPT:
        return 0.0, (setup_time(live, option) + empty + option.time) / max(route.weight, 1e-9), empty
    if rule == FIFO:
        return 0.0, route.release, empty
    if rule == EDD:
        return 0.0, min(route.due, 1e18), empty
    if rule == LWKR:
        return 0.0, option.time + option.tail, empty
    return (0.0, empty, option.time) if rule == NEAREST else (0.0, option.time, empty)


@inline
def _is_low(live: State, weights: Weights) -> bool:
    return asked_share(live, 0.0) < weights.charge_below


@inline
def _level_key(live: State, level: float, weights: Weights) -> float:
    """The highest goes first. While jobs or other vehicles would wait, it is the lowest that is no longer low."""
    if live.cell.levels == 1:
        return 0.0
    is_pressed, model = pile_wait(live, NONE) > 0, asked_model(live)
    for backlog in live.backlogs[: live.cell.places]:
        is_pressed |= backlog.ready_jobs > 0
    suffices = share_left(live.cell, model, missing_at(model, level)) > weights.charge_below
    return level if is_pressed and suffices else 2 - level


@inline
def _index(live: State, row: Record, rule: int, weights: Weights, empty: float) -> float:
    """The least goes first. A job without a due date has no slack."""
    option, due, now, least = live.options[row.option], live.routes[row.job].due, live.clock.now, 1e-6 * unit(live)
    setup, weight = setup_time(live, option), max(live.routes[row.job].weight, 1e-9)
    time = max(option.time + weights.travel * empty + setup * (rule != ATCS), least) / weight
    left = max(option.time + option.tail, least)
    slack, horizon = due - now - empty - left if due < NEVER else 0.0, max(weights.horizon, 1e-3)
    if rule in (ATC, ATCS):  # Vepsalainen and Morton 1987, and Lee, Bhaskaran and Pinedo 1997, as logarithms
        changeover = setup / (_SETUP_SCALE * unit(live)) if rule == ATCS else 0.0
        return np.log(time) + max(slack, 0.0) / (3 * horizon * unit(live)) + changeover
    if rule == COVERT:  # Carroll 1965. Jobs in no danger follow by their times
        danger = 1 - max(slack, 0.0) / (2 * horizon * left)
        return -danger / time if danger > 0 else time
    queue, next_time = _next_stop(live, row)
    if rule == WINQ:  # 2PT + WINQ + NPT: Holthaus and Rajendran 2000
        return 2 * time + horizon * queue + next_time
    load = min(live.resources[option.place].demand / max(now, least), 1.0)  # Raghu and Rajendran 1993
    return slack * np.exp(-load) * option.time / left + np.exp(load) * time + horizon * queue


@inline
def _next_stop(live: State, row: Record) -> tuple[float, float]:
    """The work in the queue that a job would join next, and its operation after this row's."""
    option = live.options[row.option]
    onward = live.options[row.option if option.onward == NONE else option.onward]
    goal = option if row.kind == FETCH else onward
    ends = goal.unloads or (row.kind != FETCH and option.onward == NONE)
    return 0.0 if ends else live.backlogs[goal.place].work, 0.0 if option.onward == NONE else onward.time


@inline
def try_row(live: State, spare: State, action: int, rule: int, weights: Weights, horizon: float) -> float:
    """The cost after a row, if jobs come for `horizon` more typical steps, and a rule then runs the cell empty."""
    mirror(live, spare)
    until, closing = live.clock.now + horizon * unit(live), live.clock.arrived
    while closing < live.cell.jobs and live.routes[live.arrivals[closing]].release <= until:
        closing += 1
    spare.clock.closing = closing
    act(spare, action)
    while spare.episode.rows:
        act(spare, best_row(spare, rule, weights))
    return spare.episode.cost


@inline
def _weights_of(rule: Record) -> Weights:
    return Weights(rule.travel, rule.horizon, rule.early, rule.detour, rule.charge_below)


@inline
def rank(live: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    count_backlogs(live)
    for action in range(live.episode.rows):
        first, second, third = _key(live, live.rows[action], rule.number, _weights_of(rule))
        set_key(keys, action, first, second, third, 0.0)


@inline
def play_out(live: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    clock, cost = live.clock, try_row(live, spare, action, rule.number, _weights_of(rule), _HORIZON)
    if clock.objective == FLOW_TIME:
        cost *= clock.weights
    elif clock.objective == COSTS:
        cost /= live.cell.time_price
    delays = live.rows[action].kind == WAIT and action != best_row(live, rule.number, _weights_of(rule))
    return cost / (_UNIT * live.cell.unit) + _PRICE_OF_WAITING * delays


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


CHANGING = "clock", "jobs", "present", "resources", "rows", "log", "charges", "backlogs"
RULES = Rules(NAMES, "nearest", _rank_each, _play_out_each, CHANGING, dict.fromkeys(TUNABLE, Weights._field_defaults))
