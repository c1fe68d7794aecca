"""Finishing a schedule by a weighted rule, without the rows and bounds that an agent would need.

Each job is given the vehicle and then the machine that cost it least, and the job that then costs least moves.
"""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.lookahead import favourite
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.carriers import likely_level, vehicles_on_offer
from agvgym.shop.simulation.costs import move_cost, setup_time, trip_cost, urgency
from agvgym.shop.simulation.decisions import act, count_work, go_on
from agvgym.shop.simulation.driving import driving_time, energy, least_driving, least_transfer, missing_at
from agvgym.shop.simulation.kernel import (
    can_carry,
    carry,
    charge,
    earliest_start,
    foresee_charge,
    needs_trip,
    process,
)
from agvgym.shop.simulation.rows import CHARGE, HOLD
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
        vehicle, charges = shop.vehicles[row.vehicle], row.charge_level > 0
        cost = _vehicle_cost(shop, job, vehicle, row.pickup, row.empty, row.loaded, row.missing, charges, rule)
        cost += shop.cell.ceiling * (row.missing > vehicle.allowance or job.mass > vehicle.payload)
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
        carrier, level, _, _ = _best_vehicle(shop, job, option.place, rule)
        if carrier == NONE:
            return False
        if level:
            charge(shop, shop.vehicles[carrier], level)
        carry(shop, job, option.place, carrier)
    count_work(shop, shop.steps[job.step], -1)
    process(shop, job, option)
    cell.steps_left, cell.haul_left = cell.steps_left - 1, cell.haul_left + job.haul - haul
    return True


@inline
def _best_vehicle(shop: State, job: Record, destination: int, rule: Record) -> tuple[int, float, float, float]:
    """The vehicle, the level that it charges to first or 0, its pickup, and its empty travel."""
    cell = shop.cell
    best, least = (NONE, 0.0, cell.ceiling, 0.0), NEVER
    for index in range(vehicles_on_offer(shop)):
        vehicle = shop.vehicles[index]
        loaded = driving_time(shop, vehicle, job.place, destination)
        if can_carry(shop, vehicle, job.mass, job.place, destination):
            empty = driving_time(shop, vehicle, vehicle.place, job.place)
            pickup = max(vehicle.free + empty, job.ready)
            missing = vehicle.missing + energy(cell, empty, loaded, job.mass)
            cost = _vehicle_cost(shop, job, vehicle, pickup, empty, loaded, missing, False, rule)
            if cost < least:
                best, least = (index, 0.0, pickup, empty), cost
        level = likely_level(shop, vehicle, job, destination) if cell.has_battery else 0.0
        if level:
            approach = driving_time(shop, vehicle, cell.charger, job.place)
            empty = driving_time(shop, vehicle, vehicle.place, cell.charger) + approach
            pickup = max(foresee_charge(shop, vehicle, level)[2] + approach, job.ready)
            missing = missing_at(vehicle, level) + energy(cell, approach, loaded, job.mass)
            cost = _vehicle_cost(shop, job, vehicle, pickup, empty, loaded, missing, True, rule)
            if cost < least:
                best, least = (index, level, pickup, empty), cost
    return best


@inline
def _vehicle_cost(
    shop: State,
    job: Record,
    vehicle: Record,
    pickup: float,
    empty: float,
    loaded: float,
    missing: float,
    charges: bool,
    rule: Record,
) -> float:
    cell = shop.cell
    cost = pickup + loaded + rule.approach * empty + rule.tying * (pickup - vehicle.free)
    if cell.has_battery:
        need = rule.need * cell.power * cell.haul_left / max(cell.vehicles_used, 1)
        before, after = vehicle.allowance - vehicle.missing, vehicle.allowance - missing
        cost += rule.energy * (min(before, need) - min(after, need)) / cell.charge_rate
    if vehicle.trips == 0:
        eagerness = rule.hiring + 10 * rule.late_hiring * cell.vehicles_used / cell.steps_left
        cost += cell.vehicle_price * vehicle.price * (eagerness if cell.vehicles_used else 1.0)
    if not cell.is_plain:
        cost += rule.move_cost * trip_cost(cell, empty, loaded, job.mass, charges) / cell.time_price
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
    loaded, transfer = least_driving(shop, job.place, option.place), least_transfer(shop, job.place, option.place)
    cost = earliest_start(shop, option, pickup + transfer if needs_trip(shop, job, option) else job.ready)
    cost += rule.own_time * option.time + rule.onward_time * option.tail + rule.own_haul * (loaded + option.haul)
    if not shop.cell.is_plain:
        cost += rule.own_setup * setup_time(shop, option) + rule.move_cost * move_cost(shop, option, 0.0, loaded, False)
    return cost + rule.crowding * shop.places[option.place].shared_work + (not option.safe) * shop.cell.ceiling


@inline
def _job_cost(shop: State, job: Record, option: Record, pickup: float, empty: float, rule: Record) -> float:
    machine, loaded = shop.places[option.place], least_driving(shop, job.place, option.place)
    travels = needs_trip(shop, job, option)
    arrival = pickup + least_transfer(shop, job.place, option.place) if travels else job.ready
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
