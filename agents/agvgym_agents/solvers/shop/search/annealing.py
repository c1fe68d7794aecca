"""Simulated annealing over plans, for any shop.

Changes are tried at a position that sweeps through the plan, so all that comes before it is decoded once
for many trials. A trial is dropped as soon as it cannot be accepted, or its vehicles have fallen so far
behind the current plan's that it is very unlikely to be.
"""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import below, exponential, uniform
from agvgym.core.kernels.records import NEVER, NONE, Record, record
from agvgym.shop.simulation.costs import objective, price
from agvgym.shop.simulation.state import State
from agvgym_agents.solvers.shop.search.plan import (
    Cursor,
    Plan,
    advance,
    conclude,
    jump,
    next_step,
    rewind,
    soonest_option,
)
from agvgym_agents.toolbox.sequences import copy, shift

# With a finite `ceiling`, the objective only has to stay within it, and the cost is the schedule's `_secondary_cost`.
_STATUS = record(position=int, cost=float, best=float, charges_freely=bool, ceiling=float)
_LEEWAY = 0.2  # in units of a step. This and the chances of the moves were fitted on generated shops
_OTHER_LEVELS = 0.12  # the chance that a change is to the level of a charge
_WHOLE_JOBS = 2.0  # over the length of the plan: the chance that a change moves a whole job


class Annealer(NamedTuple):
    status: Record
    current: Plan
    trial: Plan
    best: Plan
    base: Cursor  # at `status.position`
    probe: Cursor
    pace: np.ndarray  # by position: the sum of the vehicles' clocks after it, in the current plan
    trial_pace: np.ndarray

    @staticmethod
    def on(shop: State) -> "Annealer":
        plans = Plan.empty(shop), Plan.empty(shop), Plan.empty(shop)
        paces = np.zeros((2, len(shop.steps)))
        return Annealer(np.zeros(1, _STATUS)[0], *plans, Cursor.on(shop), Cursor.on(shop), *paces)


@kernel
def restart(annealer: Annealer, ceiling: float) -> None:
    """Make `annealer.trial` the current plan."""
    annealer.status.position, annealer.status.best, annealer.status.ceiling = 0, NEVER, ceiling
    rewind(annealer.base)
    _accept(annealer, _evaluate(annealer, len(annealer.pace), 0, False, NEVER))


@kernel
def anneal(annealer: Annealer, trials: int, temperature: float, rng: np.ndarray) -> None:
    status, current = annealer.status, annealer.current
    for _ in range(trials):
        changed_until, free_until = _change(annealer, rng) if status.ceiling == NEVER else _reassign(annealer, rng)
        if changed_until:
            limit = status.cost + temperature * exponential(rng)
            cost = _evaluate(annealer, changed_until, free_until, uniform(rng) < 0.3, limit)
            if cost <= limit:
                _accept(annealer, cost)
            else:
                _copy_plan(current, annealer.trial)
        if uniform(rng) < 0.25:
            job = current.order[status.position]
            going = advance(annealer.base, job, current.genes[next_step(annealer.base, job)], False)
            status.position += 1
            if status.position == len(current.order) or not going:
                status.position = 0
                rewind(annealer.base)


@inline
def _copy_plan(source: Plan, target: Plan) -> None:
    copy(source.order, target.order)
    copy(source.genes.view(np.int32), target.genes.view(np.int32))


@inline
def _accept(annealer: Annealer, cost: float) -> None:
    status, trial = annealer.status, annealer.trial
    status.cost = cost
    if cost < NEVER:
        copy(annealer.trial_pace[status.position :], annealer.pace[status.position :])
        if cost < status.best:
            status.best = cost
            _copy_plan(trial, annealer.best)
    _copy_plan(trial, annealer.current)


@inline
def _evaluate(annealer: Annealer, changed_until: int, free_until: int, reroute: bool, limit: float) -> float:
    """The trial's objective, or infinity if it is dropped.

    Up to `free_until` vehicles are chosen afresh, and with `reroute` machines too.
    """
    probe, plan, shop = annealer.probe, annealer.trial, annealer.probe.shop
    cell, first = shop.cell, annealer.status.position
    jump(probe, annealer.base)
    latest = lag = NEVER
    ceiling = annealer.status.ceiling
    if ceiling < NEVER and cell.makespan_weight > 0:
        latest = (ceiling - price(shop, 0.0, cell.hired, cell.tardiness, cell.spent)) / cell.makespan_weight
    elif ceiling == NEVER and limit < NEVER and cell.makespan_weight > 0:
        latest = (limit - price(shop, 0.0, cell.hired, cell.tardiness, cell.spent)) / cell.makespan_weight
        lag = cell.vehicles * (
            (limit - annealer.status.cost) / cell.makespan_weight
            + _LEEWAY * cell.unit * (1 + (30 / len(plan.order)) ** 2)
        )
    for position in range(first, len(plan.order)):
        index = plan.order[position]
        job, step = shop.jobs[index], next_step(probe, index)
        if reroute and first < position < free_until:
            plan.genes[step].option = soonest_option(probe, index)
        if not advance(probe, index, plan.genes[step], position < free_until):
            return NEVER
        if job.ready + shop.options[plan.genes[step].option].tail > latest:
            return NEVER
        if not cell.is_plain:
            if price(shop, job.ready, cell.hired, cell.tardiness, cell.spent) > (ceiling if ceiling < NEVER else limit):
                return NEVER
            continue  # the vehicles' pace says too little of such an objective
        pace = 0.0
        for vehicle in range(cell.vehicles):
            pace += shop.vehicles[vehicle].free
        annealer.trial_pace[position] = pace
        if position >= changed_until and pace - annealer.pace[position] > lag:
            return NEVER
    conclude(probe)
    if ceiling == NEVER:
        return objective(shop)
    return _secondary_cost(shop) if objective(shop) <= ceiling else NEVER


@inline
def _secondary_cost(shop: State) -> float:
    """What a plant dislikes beside the objective: charges, waiting for a pile, and an uneven share of the trips."""
    secondary_cost = 0.0
    for vehicle in shop.vehicles[: shop.cell.vehicles]:
        secondary_cost += (
            vehicle.charges + vehicle.pile_wait / shop.cell.unit + 4 * vehicle.trips**2 / max(shop.cell.trips, 1)
        )
    return secondary_cost


@inline
def _reassign(annealer: Annealer, rng: np.ndarray) -> tuple[int, int]:
    """Like `_change`, but the machines keep their orders: only the vehicles' work changes."""
    shop, order, here = annealer.base.shop, annealer.trial.order, annealer.status.position
    gene, kind = annealer.trial.genes[next_step(annealer.base, order[here])], uniform(rng)
    if gene.vehicle == NONE:
        return 0, 0
    if shop.cell.has_battery and (gene.charges or annealer.status.charges_freely) and kind < 0.15:
        gene.charges = not gene.charges
    elif shop.cell.vehicles > 1:
        other = _another(rng, gene.vehicle, shop.cell.vehicles)
        # A vehicle that is free sooner is likelier to be in time.
        rival = _another(rng, gene.vehicle, shop.cell.vehicles)
        other = rival if shop.vehicles[rival].free < shop.vehicles[other].free else other
        until = here + 1 if kind < 0.5 else len(order) if kind < 0.75 else here + 1 + below(rng, len(order) - here)
        _swap_vehicles(annealer, until, gene.vehicle, other)
    return len(order), 0


@inline
def _change(annealer: Annealer, rng: np.ndarray) -> tuple[int, int]:
    """Change the trial at the current position.

    Returns the position where the change ends (0 if there is none) and the one up to which vehicles are
    chosen afresh.
    """
    shop, order, genes = annealer.base.shop, annealer.trial.order, annealer.trial.genes
    here = annealer.status.position
    number = next_step(annealer.base, order[here])
    gene, step = genes[number], shop.steps[number]
    there = here + 1 + int(uniform(rng) * uniform(rng) * min(len(order) - here - 1, 3 * len(shop.jobs)))
    kind = uniform(rng)
    if shop.cell.families and uniform(rng) * len(order) < _WHOLE_JOBS:
        _move_whole_job(order, here, there, rng)
        return len(order), len(order)
    if shop.cell.levels > 1 and gene.vehicle != NONE and uniform(rng) < _OTHER_LEVELS:
        gene.stint = _another(rng, gene.stint, shop.cell.levels)
        if annealer.status.charges_freely and uniform(rng) * len(order) < 5:
            gene.charges = True
        return len(order), 0
    if step.end_option - step.first_option > 1 and uniform(rng) < 0.17:
        _change_machine(shop, genes, number, rng)
        there = _pull_next_step(shop, order, genes, here, number, rng)
    elif kind < 0.8:
        if there >= len(order) or order[there] == order[here]:
            return 0, 0
        _reorder(annealer, here, there, rng)
    elif kind < 0.92:
        if gene.vehicle == NONE or shop.cell.vehicles < 2:
            return 0, 0
        until = here + 1 if kind < 0.83 else min(there + 1, len(order)) if kind < 0.88 else len(order)
        _swap_vehicles(annealer, until, gene.vehicle, _another(rng, gene.vehicle, shop.cell.vehicles))
        return min(until, there + 1), 0
    elif shop.cell.has_battery and annealer.status.charges_freely and kind < 0.98:
        # A charge that delays nothing is always accepted, so a long plan would fill up with them.
        if not gene.charges and uniform(rng) * len(order) > 30:
            return 0, 0
        gene.charges = not gene.charges
        return len(order), len(order) * below(rng, 2)
    else:
        if not gene.patience and kind < 0.99:
            return 0, 0
        gene.patience = 0 if gene.patience else 1 + (uniform(rng) < 0.3)
        return here + 1, 0
    # Choosing all later vehicles afresh mends a short plan, but wrecks a long one.
    if uniform(rng) < min(10 / len(order), 0.5):
        return there + 1, len(order)
    return there + 1, (there + 1) * below(rng, 2)


@inline
def _another(rng: np.ndarray, value: int, count: int) -> int:
    return (value + 1 + below(rng, count - 1)) % count


@inline
def _change_machine(shop: State, genes: np.ndarray, number: int, rng: np.ndarray) -> None:
    """Pick another machine. A run of operations on one machine may move together, which saves its trips."""
    step, gene = shop.steps[number], genes[number]
    left = shop.options[gene.option].place
    gene.option = step.first_option + _another(
        rng, gene.option - step.first_option, step.end_option - step.first_option
    )
    for later in range(number + 1, shop.jobs[step.job].end_step):
        if uniform(rng) < (0.3 if shop.options[genes[later].option].place == left else 0.7):
            break
        for option in range(shop.steps[later].first_option, shop.steps[later].end_option):
            if shop.options[option].place == shop.options[gene.option].place:
                genes[later].option = option


@inline
def _pull_next_step(shop: State, order: np.ndarray, genes: np.ndarray, here: int, number: int, rng: np.ndarray) -> int:
    """Where the job's next step comes, which a change of machine also touches; it may be brought forward."""
    for there in range(here + 1, len(order)):
        if order[there] == order[here]:
            if uniform(rng) < 0.3:
                shift(order, there, here + 1 + below(rng, there - here))
            return there
    return here


@inline
def _reorder(annealer: Annealer, here: int, there: int, rng: np.ndarray) -> None:
    order, genes = annealer.trial.order, annealer.trial.genes
    kind = uniform(rng)
    mover = order[here] if kind < 0.35 else order[there]
    if uniform(rng) < 0.3:
        genes[next_step(annealer.base, mover)].vehicle = NONE
    if kind < 0.35:
        shift(order, here, there)
    elif kind < 0.7:
        shift(order, there, here)
    elif kind < 0.85:
        order[here], order[there] = order[there], order[here]
    else:  # two jobs trade all their turns from here on
        first, second, last_first, last_second = order[here], order[there], here, there
        while last_first < len(order) and last_second < len(order):
            order[last_first], order[last_second] = second, first
            last_first, last_second = (
                _next_turn(order, first, last_first, last_second),
                _next_turn(order, second, last_second, last_first),
            )


@inline
def _move_whole_job(order: np.ndarray, here: int, there: int, rng: np.ndarray) -> None:
    """Put all remaining steps of a job first, or last.

    A job that visits a machine twice cannot pass another a step at a time without extra setups on the way.
    """
    if there < len(order) and uniform(rng) < 0.5:
        job, front = order[there], here
        for position in range(here, len(order)):
            if order[position] == job:
                shift(order, position, front)
                front += 1
    else:
        job, back = order[here], len(order) - 1
        for position in range(len(order) - 1, here - 1, -1):
            if order[position] == job:
                shift(order, position, back)
                back -= 1


@inline
def _next_turn(order: np.ndarray, job: int, after: int, skipping: int) -> int:
    for position in range(max(after, skipping) + 1, len(order)):
        if order[position] == job:
            return position
    return len(order)


@inline
def _swap_vehicles(annealer: Annealer, until: int, first: int, second: int) -> None:
    """Two vehicles trade their trips from the current position up to `until`."""
    jobs = annealer.probe.shop.jobs  # free to count with: every trial sets the probe anew
    for index in range(len(jobs)):
        jobs[index].step = next_step(annealer.base, index)
    for index in annealer.trial.order[annealer.status.position : until]:
        gene = annealer.trial.genes[jobs[index].step]
        gene.vehicle = second if gene.vehicle == first else first if gene.vehicle == second else gene.vehicle
        jobs[index].step += 1


@kernel
def decode(cursor: Cursor, plan: Plan) -> None:
    rewind(cursor)
    for index in plan.order:
        advance(cursor, index, plan.genes[next_step(cursor, index)], False)
    conclude(cursor)
