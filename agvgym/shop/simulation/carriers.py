"""Which vehicle a move is foreseen with, how far it charges first, and which vehicles a rule's fleet has."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.driving import driving_time, missing_at
from agvgym.shop.simulation.kernel import can_carry, can_carry_charged, foresee_charge
from agvgym.shop.simulation.state import State

# On a vehicle's share of the work, as one more charge costs far more than a fuller one. Fitted on generated shops.
_MARGIN = 2.5


@inline
def vehicles_on_offer(shop: State) -> int:
    """Vehicles that have not worked yet are usually all alike, and then one stands for the rest."""
    cell = shop.cell
    return min(cell.vehicles_used + 1, cell.vehicles) if cell.alike else cell.vehicles


@inline
def hire(shop: State, most: int, fleet: int) -> None:
    """Of the `most` vehicles, keep to those at work and the `fleet` best buys, and count them as paid for."""
    cell = shop.cell
    cell.vehicles, cell.vehicle_price = max(fleet, cell.vehicles_used) if cell.alike else most, 0.0
    for vehicle in shop.vehicles[: 0 if cell.alike else most]:
        vehicle.barred = vehicle.rank >= fleet and vehicle.trips == 0


@inline
def driving_left(shop: State) -> float:
    """An estimate: vehicles drive about half as far empty as loaded."""
    return 1.5 * shop.cell.haul_left


@inline
def likely_level(shop: State, vehicle: Record, job: Record, destination: int) -> float:
    """The lowest that lasts for a trip and for the vehicle's share of the work left, or else the highest.

    It is 0 if no charge would let the vehicle make the trip.
    """
    cell, found = shop.cell, 0.0
    for level in shop.levels[: cell.levels]:
        if can_carry_charged(shop, vehicle, level, job.mass, job.place, destination):
            found, usable = level, vehicle.allowance - missing_at(vehicle, level)
            need = _MARGIN * driving_left(shop) * vehicle.pace * (cell.consumption + cell.mass_consumption * job.mass)
            if usable * max(cell.vehicles_used, 1) * cell.pace >= need:
                break
    return found


@inline
def likely_carrier(shop: State, job: Record, destination: int) -> tuple[int, float]:
    """The vehicle, and the level that it charges to. Where vehicles cost, one at work comes before a new one."""
    if shop.cell.vehicle_price > 0 and not shop.cell.running:
        vehicle, level, _ = first_to_deliver(shop, job, destination, vehicles_on_offer(shop), 1)
        if vehicle != NONE:
            return vehicle, level
    return first_to_deliver(shop, job, destination, vehicles_on_offer(shop), 0)[:2]


@inline
def first_to_deliver(shop: State, job: Record, destination: int, fleet: int, trips: int) -> tuple[int, float, float]:
    """Of the first `fleet` vehicles, with so many trips at least: which, the level it charges to or 0, and when."""
    best, best_level, best_drop, best_lead = NONE, 0.0, NEVER, NEVER
    for index in range(fleet):
        vehicle, level = shop.vehicles[index], 0.0
        if vehicle.trips < trips:
            continue
        if can_carry(shop, vehicle, job.mass, job.place, destination):
            arrival = vehicle.free + driving_time(shop, vehicle, vehicle.place, job.place)
        else:
            level = likely_level(shop, vehicle, job, destination)
            if not level:
                continue
            charged = foresee_charge(shop, vehicle, level)[2]
            arrival = charged + driving_time(shop, vehicle, shop.cell.charger, job.place)
        pickup = max(arrival, job.ready)
        # Among those in time, take the one that is tied up least, and leave the others for other jobs.
        drop, lead = pickup + driving_time(shop, vehicle, job.place, destination), pickup - vehicle.free
        if drop < best_drop or (drop == best_drop and lead < best_lead):
            best, best_level, best_drop, best_lead = index, level, drop, lead
    return best, best_level, best_drop
