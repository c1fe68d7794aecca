"""Finishing a schedule by a weighted rule, without the rows and bounds that an agent would need.

Each job is given the vehicle and then the machine that cost it least, and the job that then costs least moves.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.lookahead import favourite
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.costs import move_cost, setup_time, trip_cost, urgency
from agvgym.shop.simulation.decisions import act, count_work, go_on
from agvgym.shop.simulation.kernel import (
    can_carry,
    can_carry_charged,
    carry,
    charge,
    earliest_start,
    foresee_charge,
    needs_trip,
    process,
)
from agvgym.shop.simulation.rows import CHARGE, HOLD, vehicles_on_offer
from agvgym.shop.simulation.state import State


@routine
def play(shop: State, rule: Record) -> None:
    cell = shop.cell
    while shop.episode.rows:
        while cell.steps_left and cell.chosen == NONE and _move(shop, rule):
            pass
        go_on(shop)
        if shop.episode.rows:  # a move is half made, or the battery allows only some
            act(shop, favourite(shop, rule, rank))


@inline
def rank(shop: State, index: int, rule: Record) -> float:
    """How the rule ranks a row, least first."""
    row = shop.rows[index]
    job, option = shop.jobs[row.job], shop.options[row.option]
    if shop.cell.chosen != NONE:
        cost = _vehicle_cost(shop, shop.vehicles[row.vehicle], row.pickup, row.empty, row.level, row.charges, rule)
        return cost + 1e-6 * (row.kind == CHARGE) + 0.5 * shop.cell.unit * (row.kind == HOLD)
    regret = _machine_cost(shop, job, option, row.pickup, rule) - _best_machine(shop, job, row.pickup, rule)[1]
    return _job_cost(shop, job, option, row.pickup, row.empty, rule) + regret


@inline
def _move(shop: State, rule: Record) -> bool:
    """Whether a vehicle could be found for the best job."""
    cell, best, least = shop.cell, NONE, NEVER
    for index in range(cell.jobs):
        job = shop.jobs[index]
        if job.step == job.end_step:
            continue
        number, pickup, empty = shop.steps[job.step].first_option, 0.0, 0.0
        if cell.vehicles and job.held == NONE:
            _, _, pickup, empty = _best_vehicle(shop, job, shop.options[number].place, rule)
        if shop.steps[job.step].end_option > number + 1:
            number = _best_machine(shop, job, pickup, rule)[0]
        cost = _job_cost(shop, job, shop.options[number], pickup, empty, rule)
        if cost < least:
            best, least = number, cost
    option = shop.options[best]
    index = shop.steps[option.step].job
    job = shop.jobs[index]
    haul = job.haul
    if needs_trip(shop, job, option):
        carrier, charges, _, _ = _best_vehicle(shop, job, option.place, rule)
        if carrier == NONE:
            return False
        if charges:
            charge(shop, shop.vehicles[carrier])
        carry(shop, job, option.place, carrier)
    count_work(shop, shop.steps[job.step], -1)
    process(shop, job, option)
    cell.steps_left, cell.haul_left = cell.steps_left - 1, cell.haul_left + job.haul - haul
    return True


@inline
def _best_vehicle(shop: State, job: Record, destination: int, rule: Record) -> tuple[int, bool, float, float]:
    """The vehicle, whether it charges first, its pickup, and its empty travel."""
    cell, loaded = shop.cell, shop.travel[job.place, destination]
    best, least = (NONE, False, cell.ceiling, 0.0), NEVER
    for index in range(vehicles_on_offer(shop)):
        vehicle = shop.vehicles[index]
        if can_carry(shop, vehicle, job.place, destination):
            empty = shop.travel[vehicle.place, job.place]
            pickup = max(vehicle.free + empty, job.ready)
            cost = _vehicle_cost(shop, vehicle, pickup, empty, vehicle.level - empty - loaded, False, rule)
            if cost < least:
                best, least = (index, False, pickup, empty), cost
        if can_carry_charged(shop, vehicle, job.place, destination):
            approach = shop.travel[cell.charger, job.place]
            empty = shop.travel[vehicle.place, cell.charger] + approach
            pickup = max(foresee_charge(shop, vehicle)[2] + approach, job.ready)
            cost = _vehicle_cost(shop, vehicle, pickup, empty, cell.range - approach - loaded, True, rule)
            if cost < least:
                best, least = (index, True, pickup, empty), cost
    return best


@inline
def _vehicle_cost(
    shop: State, vehicle: Record, pickup: float, empty: float, level: float, charges: bool, rule: Record
) -> float:
    cell = shop.cell
    cost = pickup + rule.approach * empty + rule.tying * (pickup - vehicle.free)
    if cell.has_battery:
        need = rule.need * cell.haul_left / max(cell.vehicles_used, 1)
        cost += rule.energy * cell.charge_ratio * (min(vehicle.level, need) - min(level, need))
    if vehicle.trips == 0 and cell.vehicles_used:
        cost += cell.vehicle_price * (rule.hiring + 10 * rule.late_hiring * cell.vehicles_used / cell.steps_left)
    if not cell.is_plain:
        cost += rule.move_cost * trip_cost(cell, empty, 0.0, charges) / cell.time_price
    return cost


@inline
def _best_machine(shop: State, job: Record, pickup: float, rule: Record) -> tuple[int, float]:
    step = shop.steps[job.step]
    best, least = NONE, NEVER
    for number in range(step.first_option, step.end_option) if job.held == NONE else range(job.held, job.held + 1):
        cost = _machine_cost(shop, job, shop.options[number], pickup, rule)
        if cost < least:
            best, least = number, cost
    return best, least


@inline
def _machine_cost(shop: State, job: Record, option: Record, pickup: float, rule: Record) -> float:
    loaded = shop.travel[job.place, option.place]
    cost = earliest_start(shop, option, pickup + loaded if needs_trip(shop, job, option) else job.ready)
    cost += rule.own_time * option.time + rule.onward_time * option.tail + rule.own_haul * (loaded + option.haul)
    if not shop.cell.is_plain:
        cost += rule.own_setup * setup_time(shop, option) + rule.move_cost * move_cost(shop, option, 0.0, loaded, False)
    return cost + rule.crowding * shop.places[option.place].shared_work + (not option.safe) * shop.cell.ceiling


@inline
def _job_cost(shop: State, job: Record, option: Record, pickup: float, empty: float, rule: Record) -> float:
    machine, loaded = shop.places[option.place], shop.travel[job.place, option.place]
    travels = needs_trip(shop, job, option)
    arrival = pickup + loaded if travels else job.ready
    start = earliest_start(shop, option, arrival)
    cost = pickup + rule.empty * empty + rule.loaded * loaded if travels else start
    cost += (
        rule.queueing * (start - arrival) + rule.duration * option.time + rule.tail * job.tail + rule.haul * job.haul
    )
    if not option.unloads:
        cost += rule.idling * min(start - machine.free, shop.cell.unit) + rule.demand * machine.shared_work
    if option.onward != NONE:
        following = shop.places[shop.options[option.onward].place]
        cost += rule.next_queueing * max(following.free - start - option.time, 0.0)
        cost += rule.next_demand * following.shared_work
    if not shop.cell.is_plain:
        cost += rule.setup * setup_time(shop, option) + rule.move_cost * move_cost(shop, option, empty, loaded, False)
        # Long jobs should go first only as far as the makespan counts.
        cost -= rule.tail * job.tail * (1 - shop.cell.makespan_weight / shop.cell.time_price)
        cost -= rule.urgency * urgency(shop, job, start)
    elif shop.cell.tardiness_cost:
        cost += rule.slack * shop.cell.tardiness_cost * min(job.due - start - job.tail, 5 * shop.cell.unit)
    return cost
