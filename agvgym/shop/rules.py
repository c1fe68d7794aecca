"""Dispatching rules for the shop. They pick a move, and then the vehicle that delivers it first.

They charge only when they must, and no higher than the work left calls for.
"""

from typing import Any

import numpy as np

from agvgym.core.jit import inline, kernel, mirror, routine
from agvgym.core.kernels.chance import exponential
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.rules import first_ranked, planning_cost, play_out_each, rank_each, set_key
from agvgym.environments.rules import Rules
from agvgym.shop.simulation.carriers import hire, likely_carrier
from agvgym.shop.simulation.costs import move_cost, setup_time
from agvgym.shop.simulation.decisions import act, begin
from agvgym.shop.simulation.driving import share_left
from agvgym.shop.simulation.kernel import clear
from agvgym.shop.simulation.rows import CARRY, HOLD, MOVE, blend, list_rows
from agvgym.shop.simulation.state import State

NAMES = "balanced", "ect", "mwkr", "spt", "fifo", "edd", "nearest", "priority", "atcs", "sst", "wspt"
BALANCED, ECT, MWKR, SPT, FIFO, EDD, NEAREST, PRIORITY, ATCS, SST, WSPT = range(len(NAMES))
_SLACK_SCALE, _SETUP_SCALE = 1.3, 0.7  # of ATCS; fitted on generated shops
_NO_DUE_DATE = 100.0  # the slack of a job that has none


@routine
def choose(shop: State, rule: int, noise: float, rng: np.ndarray, keys: np.ndarray) -> int:
    """The rule's row. It leaves the key of each row in `keys`."""
    if shop.cell.chosen == NONE:
        _rank_moves(shop, rule, noise, rng, keys)
    else:
        _rank_vehicles(shop, rule, keys)
    return first_ranked(keys, shop.episode.rows)


@inline
def _rank_moves(shop: State, rule: int, noise: float, rng: np.ndarray, keys: np.ndarray) -> None:
    """Each job offers the machine that lets it finish soonest; the rule chooses among the jobs."""
    rows = shop.rows[: shop.episode.rows]
    now = NEVER
    for row in rows:
        now = min(now, row.pickup if row.kind == MOVE else _both_free(shop, row))
    first = 0
    while first < len(rows):
        offer, soonest, job, end = first, NEVER, rows[first].job, first
        while end < len(rows) and rows[end].job == job:
            finish = rows[end].end + shop.options[rows[end].option].tail
            finish += 0.0 if shop.cell.is_plain else _surcharge(shop, rows[end])
            finish -= noise * exponential(rng) if noise else 0.0
            if finish < soonest:
                offer, soonest = end, finish
            keys[end, 1], end = finish, end + 1
        for other in range(first, end):
            set_key(keys, other, 1.0, keys[other, 1] - soonest, 0.0, rows[other].end)
        row, first = rows[offer], end
        # The classic rules keep no vehicle or machine waiting for a job while another job is ready.
        ready = shop.jobs[job].ready if row.kind == MOVE else _both_free(shop, row)
        delay = 0.0 if rule in (BALANCED, ECT) else max(ready - now, 0.0)
        priority = _priority(shop, rule, row) - (noise * exponential(rng) if noise else 0.0)
        set_key(keys, offer, 0.0, delay, priority, row.end)


@inline
def _both_free(shop: State, row: Record) -> float:
    """When both the job and the machine of a row without a trip are free, whatever setup would follow."""
    option = shop.options[row.option]
    return row.start if option.unloads else max(shop.jobs[row.job].ready, shop.places[option.place].free)


@inline
def _surcharge(shop: State, row: Record) -> float:
    """A setup takes the machine's time even where it does not hold the job up."""
    option = shop.options[row.option]
    return 0.5 * setup_time(shop, option) + move_cost(shop, option, row.empty, row.loaded, row.charge_level > 0)


@inline
def _priority(shop: State, rule: int, row: Record) -> float:
    """The least goes first."""
    job, option = shop.jobs[row.job], shop.options[row.option]
    due = job.due if job.due < NEVER else shop.cell.ceiling
    if rule == BALANCED:
        return blend(shop, row)
    if rule == ECT:
        return row.end
    if rule == MWKR:
        return -job.tail
    if rule == SPT:
        return option.time
    if rule == FIFO:
        return job.ready
    if rule == EDD:
        return due
    if rule == NEAREST:
        return row.empty
    if rule >= ATCS:
        return _with_setups(shop, rule, row)
    # Equation 14: the time until loading, by the due date, over the share of the battery that is left.
    if row.vehicle == NONE:
        return 0.0
    vehicle = shop.vehicles[row.vehicle]
    return (row.pickup - vehicle.free) * due / _charge_share(shop, vehicle)


@inline
def _with_setups(shop: State, rule: int, row: Record) -> float:
    """Empty travel is a vehicle's setup, and loaded travel lengthens the operation."""
    job, option, unit = shop.jobs[row.job], shop.options[row.option], shop.cell.unit
    setup, time = setup_time(shop, option) + row.empty, option.time + row.loaded
    if rule == SST:
        return setup
    if rule == WSPT:
        return unit * np.log((setup + time + 1e-6 * unit) / (job.weight + 1e-9))
    # ATCS (Lee, Bhaskaran and Pinedo 1997), as a logarithm. The slack is that of the whole job.
    slack = max(job.due - row.end - option.tail, 0.0) if job.due < NEVER else _NO_DUE_DATE * unit
    index = unit * np.log((time + 0.1 * unit) / (job.weight + 1e-9))
    return index + slack / _SLACK_SCALE + setup / _SETUP_SCALE


@inline
def _charge_share(shop: State, vehicle: Record) -> float:
    return max(share_left(shop.cell, vehicle, vehicle.missing), 1e-9)


@inline
def _rank_vehicles(shop: State, rule: int, keys: np.ndarray) -> None:
    """The vehicle that the move was foreseen with, unless the rule prefers another that is free by then."""
    rows, usual = shop.rows[: shop.episode.rows], NONE
    foreseen, level = likely_carrier(shop, shop.jobs[rows[0].job], shop.options[shop.cell.chosen].place)
    for action in range(len(rows)):
        row = rows[action]
        if row.vehicle == foreseen and row.charge_level == level and row.kind != HOLD:
            usual = action
        set_key(keys, action, 1.0 if action == usual else 3.0 if row.kind == HOLD else 2.0, row.pickup, 0.0, 0.0)
    if usual == NONE or rule not in (NEAREST, PRIORITY, SST):
        return
    for action in range(len(rows)):
        row, vehicle = rows[action], shop.vehicles[rows[action].vehicle]
        if row.kind == CARRY and vehicle.free <= rows[usual].pickup:
            # Equation 13: the fuller the battery and the fewer the trips so far, the better.
            key = row.empty if rule != PRIORITY else -_charge_share(shop, vehicle) / (vehicle.trips + 1)
            set_key(keys, action, 0.0, key, 0.0, 0.0)


@routine
def _finish(shop: State, rule: int, keys: np.ndarray) -> None:
    while shop.episode.rows:
        act(shop, choose(shop, rule, 0.0, keys[0].view(np.uint64), keys))  # without noise, any array does as `rng`


@inline
def begin_with(shop: State, most: int, fleet: int) -> None:
    """Start again, with so many of the best buys among the `most` vehicles."""
    shop.cell.vehicles = most
    clear(shop)
    hire(shop, most, fleet)
    begin(shop)


@routine
def _fleet_of(shop: State, spare: State, rule: int, keys: np.ndarray) -> int:
    """Where vehicles cost, a rule uses as many as serve it best from the start."""
    cell = shop.cell
    if not (cell.vehicle_price and cell.vehicles):
        return cell.vehicles
    least = NEVER
    for fleet in range(1, 1 if cell.fleet_of_rule[rule] else cell.vehicles + 1):
        if cell.vehicle_price * cell.least_price * fleet >= least:
            break
        mirror(shop, spare)
        begin_with(spare, cell.vehicles, fleet)
        _finish(spare, rule, keys)
        spare.episode.cost += cell.vehicle_price * spare.cell.hired
        if spare.episode.cost < least:
            cell.fleet_of_rule[rule], least = fleet, spare.episode.cost
    return cell.fleet_of_rule[rule]


@inline
def _limit_fleet(shop: State, fleet: int) -> None:
    """List the rows for a fleet that is paid for, and so used freely; or for all, if that leaves no way on."""
    most = shop.cell.vehicles
    if shop.episode.rows and shop.cell.vehicle_price:
        hire(shop, most, fleet)
        list_rows(shop)
        if not shop.episode.rows:
            hire(shop, most, most)
            list_rows(shop)


@inline
def rank(shop: State, spare: State, rule: Record, keys: np.ndarray) -> None:
    fleet, rng = _fleet_of(shop, spare, rule.number, keys), keys[0].view(np.uint64)
    choose(shop, rule.number, 0.0, rng, keys)
    if not shop.cell.vehicle_price:
        return
    # Rank the rows as they would be with the rule's own fleet.
    mirror(shop, spare)
    _limit_fleet(spare, fleet)
    limited = keys[shop.episode.rows :]
    choose(spare, rule.number, 0.0, rng, limited)
    for action in range(shop.episode.rows):
        row = shop.rows[action]
        keys[action, 0] += 4
        for other in range(spare.episode.rows):
            twin = spare.rows[other]
            is_alike = row.kind == MOVE or (row.vehicle, row.charge_level) == (twin.vehicle, twin.charge_level)
            if (row.kind, row.option) == (twin.kind, twin.option) and is_alike:
                set_key(keys, action, limited[other, 0], limited[other, 1], limited[other, 2], limited[other, 3])


@inline
def play_out(shop: State, spare: State, action: int, rule: Record, keys: np.ndarray) -> float:
    fleet = _fleet_of(shop, spare, rule.number, keys)
    mirror(shop, spare)
    act(spare, action)
    _limit_fleet(spare, fleet)
    _finish(spare, rule.number, keys)
    spare.episode.cost += (shop.cell.vehicle_price - spare.cell.vehicle_price) * spare.cell.hired
    return planning_cost(spare.episode)


@kernel
def _rank_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, allowed: Any, ranked: Any) -> None:
    rank_each(batch, spares, which, rules, keys, allowed, ranked, rank)


@kernel
def _play_out_each(batch: State, spares: State, which: Any, rules: Any, keys: Any, actions: Any, costs: Any) -> None:
    play_out_each(batch, spares, which, rules, keys, actions, costs, play_out)


CHANGING = "cell", "jobs", "visits", "places", "vehicles", "piles", "rows"
RULES = Rules(NAMES, "balanced", _rank_each, _play_out_each, CHANGING)
