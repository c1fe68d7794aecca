"""The rows on offer, each with what would follow from it.

A job moves in two picks. The first is a `MOVE` to one of its next machines, or a `PROCESS` where it needs
no trip. After a move, the second is the vehicle to `CARRY` it. Before that one, the agent may send vehicles
to `CHARGE` to any level, and may `HOLD` the job: it then waits at its machine until a `PROCESS` row starts it,
so that a later delivery can go first.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NONE, Record
from agvgym.shop.simulation.carriers import likely_carrier, vehicles_on_offer
from agvgym.shop.simulation.costs import move_cost, urgency
from agvgym.shop.simulation.driving import driving_time, energy, lasts_from, missing_at, top_level
from agvgym.shop.simulation.kernel import (
    can_carry,
    can_carry_charged,
    can_charge,
    earliest_start,
    foresee_charge,
    needs_trip,
)
from agvgym.shop.simulation.state import State

MOVE, PROCESS, CARRY, CHARGE, HOLD = range(5)


@routine
def list_rows(shop: State) -> None:
    shop.episode.rows = 0
    if shop.cell.chosen != NONE:
        _list_vehicles(shop, shop.cell.chosen)
        return
    for place in shop.places[: shop.cell.places]:
        place.offered = NONE
    for index in range(shop.cell.jobs):
        job = shop.jobs[index]
        if job.held != NONE:
            _offer(shop, PROCESS, index, job.held, NONE, 0.0)
        elif job.step < job.end_step:
            _list_options(shop, index)


@inline
def _list_options(shop: State, index: int) -> None:
    job = shop.jobs[index]
    step = shop.steps[job.step]
    before = shop.episode.rows
    # Machines from which the job might never be fetched are offered only when there is no other.
    for safe in (True, False):
        for number in range(step.first_option, step.end_option):
            option = shop.options[number]
            if option.safe != safe:
                continue
            if not needs_trip(shop, job, option):
                _offer(shop, PROCESS, index, number, NONE, 0.0)
                continue
            # Most jobs of a large shop wait at the load station, and there one's vehicle is that of the next.
            goal = shop.places[option.place]
            model = shop.rows[goal.offered]
            if goal.offered != NONE and stand_alike(job, shop.jobs[model.job]):
                vehicle, level = model.vehicle, model.charge_level
            else:
                vehicle, level = likely_carrier(shop, job, option.place)
            if vehicle != NONE:
                goal.offered = shop.episode.rows
                _offer(shop, MOVE, index, number, vehicle, level)
        if shop.episode.rows > before:
            return


@inline
def stand_alike(job: Record, other: Record) -> bool:
    return (job.place == other.place) & (job.ready == other.ready) & (job.mass == other.mass)


@inline
def _list_vehicles(shop: State, number: int) -> None:
    cell, option = shop.cell, shop.options[number]
    index = shop.steps[option.step].job
    job = shop.jobs[index]
    could = 0
    for carrier in range(vehicles_on_offer(shop)):
        could += _could_carry(shop, shop.vehicles[carrier], job, option)
        if can_carry(shop, shop.vehicles[carrier], job.mass, job.place, option.place):
            _offer(shop, CARRY, index, number, carrier, 0.0)
    for carrier in range(vehicles_on_offer(shop) if cell.has_battery else 0):
        vehicle = shop.vehicles[carrier]
        is_able = can_carry(shop, vehicle, job.mass, job.place, option.place)
        has_stand_in = could > _could_carry(shop, vehicle, job, option)
        for level in shop.levels[: cell.levels]:
            if can_charge(shop, vehicle, level):
                will_be_able = lasts_from(shop, vehicle, level, job.mass, job.place, option.place)
                # A charge must not take away the last vehicle that could make this trip, and a second must add one.
                if will_be_able > is_able if vehicle.charge_level else will_be_able or has_stand_in:
                    _offer(shop, CHARGE, index, number, carrier, level)
    if not cell.holding and not option.unloads and shop.places[option.place].options > 1:
        likely, level = likely_carrier(shop, job, option.place)
        _offer(shop, HOLD, index, number, likely, level)


@inline
def _could_carry(shop: State, vehicle: Record, job: Record, option: Record) -> bool:
    """At once, or after a charge."""
    if can_carry(shop, vehicle, job.mass, job.place, option.place):
        return True
    return can_carry_charged(shop, vehicle, top_level(shop), job.mass, job.place, option.place)


@inline
def _offer(shop: State, kind: int, index: int, number: int, carrier: int, level: float) -> None:
    cell, row, job, option = shop.cell, shop.rows[shop.episode.rows], shop.jobs[index], shop.options[number]
    shop.episode.rows += 1
    row.kind, row.job, row.option, row.vehicle, row.charge_level = kind, index, number, carrier, level
    row.charge_time = row.pile_wait = row.empty = row.loaded = row.missing = 0.0
    if carrier == NONE:
        row.start = row.at_pickup = row.pickup = earliest_start(shop, option, job.ready)
    else:
        vehicle = shop.vehicles[carrier]
        place, free, missing = vehicle.place, vehicle.free, vehicle.missing
        if level:
            arrival, start, free = foresee_charge(shop, vehicle, level)
            row.empty, row.pile_wait, row.charge_time = arrival - vehicle.free, start - arrival, free - start
            place, missing = cell.charger, missing_at(vehicle, level)
        approach = driving_time(shop, vehicle, place, job.place)
        row.empty += approach
        row.loaded = driving_time(shop, vehicle, job.place, option.place)
        row.at_pickup = free + approach
        row.pickup = max(row.at_pickup, job.ready)
        row.missing = missing + energy(cell, approach, row.loaded, job.mass)
        row.start = earliest_start(shop, option, delivery(shop, row))
    row.end = row.start + option.time


@inline
def delivery(shop: State, row: Record) -> float:
    """When the job of a row with a trip would be at its machine."""
    return row.pickup + (row.loaded + shop.cell.handling)


@inline
def blend(shop: State, row: Record) -> float:
    """A good priority, least first: start early, drive little, and favour jobs with much left to do.

    Where there are further costs it shuns those, and favours urgent jobs. The weights were fitted on generated shops.
    """
    option = shop.options[row.option]
    if shop.cell.is_plain:
        return 0.5 * (row.pickup + row.start) + 0.25 * row.empty - 0.05 * option.tail - 0.4 * option.haul
    share = shop.cell.makespan_weight / shop.cell.time_price
    rank = 0.5 * (row.pickup + row.start) + 0.25 * row.empty - share * (0.05 * option.tail + 0.4 * option.haul)
    rank += move_cost(shop, option, row.empty, row.loaded, row.charge_level > 0)
    return rank - 0.3 * urgency(shop, shop.jobs[row.job], row.start)
