"""The rows on offer, each with what would follow from it.

A job moves in two picks. The first is a `MOVE` to one of its next machines, or a `PROCESS` where it needs
no trip. After a move, the second is the vehicle to `CARRY` it. Before that one, the agent may send vehicles
to `CHARGE`, and may `HOLD` the job: it then waits at its machine until a `PROCESS` row starts it, so that a
later delivery can go first.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.costs import move_cost, urgency
from agvgym.shop.simulation.kernel import (
    can_carry,
    can_carry_charged,
    can_charge,
    earliest_start,
    foresee_charge,
    lasts,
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
            _offer(shop, PROCESS, index, job.held, NONE, False)
        elif job.step < job.end_step:
            _list_options(shop, index)


@inline
def vehicles_on_offer(shop: State) -> int:
    """Vehicles that have not worked yet are usually all alike, and then one stands for the rest."""
    cell = shop.cell
    return min(cell.vehicles_used + 1, cell.vehicles) if cell.alike else cell.vehicles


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
                _offer(shop, PROCESS, index, number, NONE, False)
                continue
            # Most jobs of a large shop wait at the load station, and there one's vehicle is that of the next.
            goal = shop.places[option.place]
            model = shop.rows[goal.offered]
            if goal.offered != NONE and stand_alike(job, shop.jobs[model.job]):
                vehicle, charges = model.vehicle, model.charges
            else:
                vehicle, charges = likely_carrier(shop, job, option.place)
            if vehicle != NONE:
                goal.offered = shop.episode.rows
                _offer(shop, MOVE, index, number, vehicle, charges)
        if shop.episode.rows > before:
            return


@inline
def stand_alike(job: Record, other: Record) -> bool:
    return (job.place == other.place) & (job.ready == other.ready)


@inline
def likely_carrier(shop: State, job: Record, destination: int) -> tuple[int, bool]:
    """The vehicle that a move is foreseen with. Where vehicles cost, one at work comes before a new one."""
    if shop.cell.vehicle_price > 0 and shop.cell.alike:
        vehicle, charges, _ = first_to_pick_up(shop, job, destination, shop.cell.vehicles_used)
        if vehicle != NONE:
            return vehicle, charges
    return first_to_pick_up(shop, job, destination, vehicles_on_offer(shop))[:2]


@inline
def first_to_pick_up(shop: State, job: Record, destination: int, fleet: int) -> tuple[int, bool, float]:
    """Which of the first `fleet` vehicles can pick the job up soonest, whether it charges first, and when."""
    best, best_charges, best_pickup, best_lead = NONE, False, NEVER, NEVER
    for index in range(fleet):
        vehicle = shop.vehicles[index]
        charges = not can_carry(shop, vehicle, job.place, destination)
        if not charges:
            arrival = vehicle.free + shop.travel[vehicle.place, job.place]
        elif can_carry_charged(shop, vehicle, job.place, destination):
            arrival = foresee_charge(shop, vehicle)[2] + shop.travel[shop.cell.charger, job.place]
        else:
            continue
        pickup = max(arrival, job.ready)
        # Among those in time, take the one that is tied up least, and leave the others for other jobs.
        lead = pickup - vehicle.free
        if pickup < best_pickup or (pickup == best_pickup and lead < best_lead):
            best, best_charges, best_pickup, best_lead = index, charges, pickup, lead
    return best, best_charges, best_pickup


@inline
def _list_vehicles(shop: State, number: int) -> None:
    cell, option = shop.cell, shop.options[number]
    index = shop.steps[option.step].job
    job = shop.jobs[index]
    for carrier in range(vehicles_on_offer(shop)):
        if can_carry(shop, shop.vehicles[carrier], job.place, option.place):
            _offer(shop, CARRY, index, number, carrier, False)
    able = shop.episode.rows
    charged_is_able = lasts(shop, cell.range, cell.charger, job.place, option.place)
    for carrier in range(vehicles_on_offer(shop)):
        vehicle = shop.vehicles[carrier]
        # A detour to the charger must not take away the last vehicle that can make this trip.
        others = able - can_carry(shop, vehicle, job.place, option.place)
        if can_charge(shop, vehicle) and (charged_is_able or others > 0):
            _offer(shop, CHARGE, index, number, carrier, True)
    if not cell.holding and not option.unloads and shop.places[option.place].options > 1:
        vehicle, charges = likely_carrier(shop, job, option.place)
        _offer(shop, HOLD, index, number, vehicle, charges)


@inline
def _offer(shop: State, kind: int, index: int, number: int, carrier: int, charges: bool) -> None:
    row, job, option = shop.rows[shop.episode.rows], shop.jobs[index], shop.options[number]
    shop.episode.rows += 1
    row.kind, row.job, row.option, row.vehicle, row.charges = kind, index, number, carrier, charges
    row.charge_time = row.pile_wait = row.empty = row.loaded = row.level = 0.0
    if carrier == NONE:
        row.start = row.at_pickup = row.pickup = earliest_start(shop, option, job.ready)
    else:
        vehicle = shop.vehicles[carrier]
        place, free, level = vehicle.place, vehicle.free, vehicle.level
        if charges:
            arrival, start, free = foresee_charge(shop, vehicle)
            row.empty, row.pile_wait, row.charge_time = arrival - vehicle.free, start - arrival, free - start
            place, level = shop.cell.charger, shop.cell.range
        approach = shop.travel[place, job.place]
        row.empty += approach
        row.loaded = shop.travel[job.place, option.place]
        row.at_pickup = free + approach
        row.pickup = max(row.at_pickup, job.ready)
        row.level = level - approach - row.loaded
        row.start = earliest_start(shop, option, row.pickup + row.loaded)
    row.end = row.start + option.time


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
    rank += move_cost(shop, option, row.empty, row.loaded, row.charges)
    return rank - 0.3 * urgency(shop, shop.jobs[row.job], row.start)
