"""The time and the energy of driving and charging, for every kernel of the shop and of the live cell."""

from typing import Any

from agvgym.core.data.tolerance import TOLERANCE
from agvgym.core.jit import inline
from agvgym.core.kernels.records import Record


@inline
def driving_time(shop: Any, vehicle: Record, origin: int, destination: int) -> float:
    return shop.travel[origin, destination] * vehicle.pace


@inline
def least_driving(shop: Any, origin: int, destination: int) -> float:
    """By the fastest vehicle, for bounds and estimates."""
    return shop.travel[origin, destination] * shop.cell.pace


@inline
def least_transfer(shop: Any, origin: int, destination: int) -> float:
    """The same with the pickup and the drop, if the job has to move."""
    return least_driving(shop, origin, destination) + shop.cell.handling * (origin != destination)


@inline
def energy(cell: Record, empty: float, loaded: float, mass: float) -> float:
    return cell.consumption * (empty + loaded) + cell.mass_consumption * mass * loaded


@inline
def lasts(shop: Any, vehicle: Record, missing: float, place: int, mass: float, origin: int, destination: int) -> bool:
    """Whether a vehicle at `place`, whose battery lacks so much, can carry a load and still reach the charger."""
    cell, travel = shop.cell, shop.travel
    if mass > vehicle.payload:
        return False
    if not cell.has_battery:
        return True
    empty = travel[place, origin] + travel[destination, cell.charger]
    return energy(cell, empty, travel[origin, destination], mass) * vehicle.pace <= vehicle.allowance - missing


@inline
def lasts_from(shop: Any, vehicle: Record, level: float, mass: float, origin: int, destination: int) -> bool:
    """The same for a vehicle that has just charged to a level."""
    return lasts(shop, vehicle, missing_at(vehicle, level), shop.cell.charger, mass, origin, destination)


@inline
def top_level(shop: Any) -> float:
    return shop.levels[shop.cell.levels - 1]


@inline
def missing_at(vehicle: Record, level: float) -> float:
    return (1 - level) * vehicle.capacity


@inline
def missing_at_charger(shop: Any, vehicle: Record, missing: float, place: int) -> float:
    return missing + energy(shop.cell, driving_time(shop, vehicle, place, shop.cell.charger), 0.0, 0.0)


@inline
def is_below(vehicle: Record, missing: float, level: float) -> bool:
    """Whether a charge to that level would take nothing away."""
    return missing_at(vehicle, level) <= missing + TOLERANCE * vehicle.capacity


@inline
def gain_to(vehicle: Record, missing: float, level: float) -> float:
    return max(missing - missing_at(vehicle, level), 0.0)


@inline
def share_left(cell: Record, vehicle: Record, missing: float) -> float:
    """Of the energy above the reserve. It is 1 where batteries never run down."""
    usable = vehicle.capacity - cell.reserve
    return 1 - missing / usable if cell.power > 0 and usable > 0 else 1.0
