"""Dispatching rules. They play the environment's own rows, and charge only when they must."""

import numpy as np

from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.chance import exponential, seeded
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.costs import move_cost, setup_time
from agvgym.shop.simulation.decisions import act, begin
from agvgym.shop.simulation.pack import pack, unpack
from agvgym.shop.simulation.rows import CARRY, CHARGE, MOVE, blend
from agvgym.shop.simulation.state import State
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import Count
from agvgym_agents.solving.result import Finding

_RULES = ["balanced", "ect", "mwkr", "spt", "fifo", "edd", "nearest", "priority", "atcs", "sst", "wspt"]
BALANCED, ECT, MWKR, SPT, FIFO, EDD, NEAREST, PRIORITY, ATCS, SST, WSPT = range(len(_RULES))
_NOISE = 0.1  # in units of a step; fitted on generated shops
_SLACK_SCALE, _SETUP_SCALE = 1.3, 0.7  # of ATCS, likewise
_NO_DUE_DATE = 100.0  # the slack of a job that has none


def solve(rule: str, shop: Shop, budget: Budget, *, samples: Count = 1) -> Finding:
    """Dispatch once; each further sample adds noise to the priorities. Where vehicles cost, try each fleet."""
    state, rng = pack(shop), seeded(budget.seed)
    state.cell["vehicle_price"] = 0
    best, least = Finding(), NEVER
    for sample in range(samples):
        for fleet in range(1, shop.vehicles + 1) if shop.vehicle_price and shop.vehicles else [shop.vehicles]:
            if shop.vehicle_price * fleet >= least or (best.solution and not budget.left):
                break
            state.cell["vehicles"] = fleet
            dispatch(state, _RULES.index(rule), budget, rng, _NOISE if sample else 0.0)
            cost = state.episode["cost"] + shop.vehicle_price * state.cell["vehicles_used"]
            if state.episode["feasible"] and cost < least:
                best, least = Finding(unpack(shop, state)), cost
        if not budget.left:
            break
    return best


def dispatch(shop: State, rule: int, budget: Budget, rng: np.ndarray, noise: float = 0.0) -> None:
    cell, moves = shop.cell, 10**6 // len(shop.rows) + 1
    _make_moves(shop, True, moves, rule, noise, rng)
    for _ in budget.whole_pass(lambda: 1 - cell["steps_left"] / cell["steps"] if shop.episode["rows"] else 1):
        _make_moves(shop, False, moves, rule, noise, rng)


@kernel
def _make_moves(shop: State, starting: bool, moves: int, rule: int, noise: float, rng: np.ndarray) -> None:
    if starting:
        begin(shop)
    vehicle = NONE
    while shop.episode.rows and (moves or shop.cell.chosen != NONE):
        if shop.cell.chosen == NONE:
            action, moves = _pick_move(shop, rule, noise * shop.cell.unit, rng), moves - 1
            vehicle = shop.rows[action].vehicle
        else:
            action = _pick_vehicle(shop, rule, vehicle)
        act(shop, action)


@inline
def _pick_move(shop: State, rule: int, noise: float, rng: np.ndarray) -> int:
    """Each job offers the machine that lets it finish soonest; the rule chooses among the jobs."""
    rows = shop.rows[: shop.episode.rows]
    now = NEVER
    for row in rows:
        now = min(now, row.pickup if row.kind == MOVE else _both_free(shop, row))
    best, best_key, first = 0, (NEVER, NEVER, NEVER), 0
    while first < len(rows):
        offer, soonest, job = first, NEVER, rows[first].job
        while first < len(rows) and rows[first].job == job:
            finish = rows[first].end + shop.options[rows[first].option].tail
            finish += 0.0 if shop.cell.is_plain else _surcharge(shop, rows[first])
            finish -= noise * exponential(rng) if noise else 0.0
            if finish < soonest:
                offer, soonest = first, finish
            first += 1
        row = rows[offer]
        # The classic rules keep no vehicle or machine waiting for a job while another job is ready.
        ready = shop.jobs[job].ready if row.kind == MOVE else _both_free(shop, row)
        delay = 0.0 if rule in (BALANCED, ECT) else max(ready - now, 0.0)
        priority = _priority(shop, rule, row) - (noise * exponential(rng) if noise else 0.0)
        if (delay, priority, row.end) < best_key:
            best, best_key = offer, (delay, priority, row.end)
    return best


@inline
def _both_free(shop: State, row: Record) -> float:
    """When both the job and the machine of a row without a trip are free, whatever setup would follow."""
    option = shop.options[row.option]
    return row.start if option.unloads else max(shop.jobs[row.job].ready, shop.places[option.place].free)


@inline
def _surcharge(shop: State, row: Record) -> float:
    """A setup takes the machine's time even where it does not hold the job up."""
    option = shop.options[row.option]
    return 0.5 * setup_time(shop, option) + move_cost(shop, option, row.empty, row.loaded, row.charges)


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
    return max(vehicle.level / shop.cell.range, 1e-9) if shop.cell.range > 0 else 1.0


@inline
def _pick_vehicle(shop: State, rule: int, foreseen: int) -> int:
    """The vehicle that the move was foreseen with, unless the rule prefers another that is free by then."""
    rows = shop.rows[: shop.episode.rows]
    best = NONE
    for action in range(len(rows)):
        if rows[action].vehicle == foreseen and rows[action].kind in (CARRY, CHARGE):
            best = action  # its row to carry comes first; the one to charge is for when it has none
            break
    if rule not in (NEAREST, PRIORITY, SST):
        return best
    due, best_key = rows[best].pickup, NEVER
    for action in range(len(rows)):
        row, vehicle = rows[action], shop.vehicles[rows[action].vehicle]
        if row.kind == CARRY and vehicle.free <= due:
            # Equation 13: the fuller the battery and the fewer the trips so far, the better.
            key = row.empty if rule != PRIORITY else -_charge_share(shop, vehicle) / (vehicle.trips + 1)
            if key < best_key:
                best, best_key = action, key
    return best
