"""The shop's rules in compiled form: three things that add to a schedule, each as early as it can be."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record
from agvgym.shop.simulation.costs import completion_cost, lateness, operation_cost, setup_time, trip_cost
from agvgym.shop.simulation.driving import (
    driving_time,
    energy,
    gain_to,
    is_below,
    lasts,
    lasts_from,
    missing_at_charger,
)
from agvgym.shop.simulation.state import State


@inline
def clear(shop: State) -> None:
    """Return to the empty schedule."""
    cell = shop.cell
    cell.makespan, cell.tardiness, cell.trips, cell.vehicles_used = 0.0, 0.0, 0, 0
    cell.spent, cell.turns, cell.hired = 0.0, 0, 0.0
    for job in shop.jobs[: cell.jobs]:
        job.step, job.place, job.ready, job.held = job.first_step, job.origin, job.release, NONE
        job.tail, job.haul = job.first_tail, job.first_haul
    for visit in shop.visits[: cell.steps]:
        visit.place, visit.start, visit.vehicle, visit.turn = NONE, NONE, NONE, NONE
    for place in shop.places[: cell.places]:
        place.free, place.family = place.first_free, place.first_family
    for index in range(cell.vehicles):
        vehicle, start = shop.vehicles[index], shop.starts[index]
        vehicle.place, vehicle.free, vehicle.dropped, vehicle.missing = start.place, start.free, 0.0, start.missing
        _forget_charge(vehicle)
        vehicle.trips, vehicle.charges, vehicle.pile_wait = 0, 0, 0.0
    for pile in range(cell.piles):
        shop.piles[pile] = shop.starts[pile].pile_free


@inline
def _forget_charge(vehicle: Record) -> None:
    vehicle.charge_start, vehicle.charge_level, vehicle.gain, vehicle.detour = NONE, 0.0, 0.0, 0.0


@inline
def needs_trip(shop: State, job: Record, option: Record) -> bool:
    return shop.cell.vehicles > 0 and job.place != option.place


@inline
def can_carry(shop: State, vehicle: Record, mass: float, origin: int, destination: int) -> bool:
    return not vehicle.barred and lasts(shop, vehicle, vehicle.missing, vehicle.place, mass, origin, destination)


@inline
def can_charge(shop: State, vehicle: Record, level: float) -> bool:
    """One that has charged since its last trip can only charge higher instead, so that a low level strands no job."""
    cell = shop.cell
    if not cell.has_battery or vehicle.barred or level <= vehicle.charge_level or not (vehicle.trips or cell.running):
        return False
    return level == 1 or is_below(vehicle, missing_at_charger(shop, vehicle, vehicle.missing, vehicle.place), level)


@inline
def can_carry_charged(shop: State, vehicle: Record, level: float, mass: float, origin: int, destination: int) -> bool:
    return can_charge(shop, vehicle, level) and lasts_from(shop, vehicle, level, mass, origin, destination)


@inline
def first_free_pile(shop: State) -> int:
    first = 0
    for pile in range(1, shop.cell.piles):
        if shop.piles[pile] < shop.piles[first]:
            first = pile
    return first


@inline
def foresee_charge(shop: State, vehicle: Record, level: float) -> tuple[float, float, float]:
    """When a vehicle sent now would reach the charger, start charging, and be at the level."""
    cell = shop.cell
    arrival = vehicle.free + driving_time(shop, vehicle, vehicle.place, cell.charger)
    missing = missing_at_charger(shop, vehicle, vehicle.missing + vehicle.gain, vehicle.place)
    duration = gain_to(vehicle, missing, level) / cell.charge_rate
    start = max(arrival, shop.piles[first_free_pile(shop)]) if cell.piles and duration else arrival
    return arrival, start, start + duration


@inline
def charge(shop: State, vehicle: Record, level: float) -> None:
    """It is paid for with the next trip: a charge that none follows is no part of the schedule."""
    missing = missing_at_charger(shop, vehicle, vehicle.missing + vehicle.gain, vehicle.place)
    vehicle.charges += vehicle.charge_level == 0
    vehicle.detour += driving_time(shop, vehicle, vehicle.place, shop.cell.charger)
    arrival, vehicle.charge_start, vehicle.free = foresee_charge(shop, vehicle, level)
    vehicle.place, vehicle.charge_level, vehicle.gain = shop.cell.charger, level, gain_to(vehicle, missing, level)
    vehicle.missing = missing - vehicle.gain
    vehicle.pile_wait += vehicle.charge_start - arrival
    if shop.cell.piles and vehicle.free > vehicle.charge_start:
        shop.piles[first_free_pile(shop)] = vehicle.free


@inline
def carry(shop: State, job: Record, destination: int, carrier: int) -> None:
    cell, vehicle, visit = shop.cell, shop.vehicles[carrier], shop.visits[job.step]
    empty = driving_time(shop, vehicle, vehicle.place, job.place)
    loaded = driving_time(shop, vehicle, job.place, destination)
    visit.place, visit.vehicle, visit.pickup = destination, carrier, max(vehicle.free + empty, job.ready)
    visit.trip_number = cell.trips
    job.place = vehicle.place = destination
    job.ready = vehicle.free = vehicle.dropped = visit.pickup + (loaded + cell.handling)
    if not cell.is_plain:
        cell.spent += trip_cost(cell, vehicle.detour + empty, loaded, job.mass, vehicle.charge_start != NONE)
    visit.charge_start = vehicle.charge_start
    if cell.has_battery:
        visit.charge_level = vehicle.charge_level
        vehicle.missing += energy(cell, empty, loaded, job.mass)
        _forget_charge(vehicle)
    if vehicle.trips == 0:
        cell.vehicles_used, cell.hired = cell.vehicles_used + 1, cell.hired + vehicle.price
    cell.trips += 1
    vehicle.trips += 1


@inline
def earliest_start(shop: State, option: Record, arrival: float) -> float:
    return arrival if option.unloads else max(arrival, shop.places[option.place].free + setup_time(shop, option))


@inline
def process(shop: State, job: Record, option: Record) -> None:
    """Do the job's next step, after whatever its machine already has to do."""
    cell, visit = shop.cell, shop.visits[job.step]
    visit.place, visit.start = option.place, earliest_start(shop, option, job.ready)
    job.place, job.ready, job.held = option.place, visit.start + option.time, NONE
    job.tail, job.haul = option.tail, option.haul
    job.step += 1
    if not cell.is_plain:
        visit.turn, cell.turns = cell.turns, cell.turns + 1
        cell.spent += operation_cost(cell, option, setup_time(shop, option))
        cell.spent += completion_cost(cell, job, job.ready) if job.step == job.end_step else 0.0
    if not option.unloads:
        shop.places[option.place].free, shop.places[option.place].family = job.ready, option.family
    if job.step == job.end_step:
        cell.makespan = max(cell.makespan, job.ready)
        cell.tardiness += lateness(job, job.ready)
