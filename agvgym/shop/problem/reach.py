"""Whether the vehicles can carry every job, and whether their batteries reach far enough."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from agvgym.core.data.tolerance import allowance
from agvgym.shop.problem.parts import Battery, Vehicle

if TYPE_CHECKING:
    from agvgym.shop.problem.instance import Shop


class _Trip(NamedTuple):
    lacking: float  # the energy that it takes beyond what is allowed
    energy: float
    usable: float
    origin: str
    destination: str


def check(shop: "Shop") -> None:
    if stranded := next(stranded_jobs(shop, fresh_from_charger=False), None):
        raise ValueError(stranded)
    if (battery := shop.battery) and (useless := set(battery.levels) - set(useful_levels(shop, battery))):
        raise ValueError(f"battery.levels: no vehicle that is charged to the level {max(useless):g} can make any trip")


def useful_levels(shop: "Shop", battery: Battery) -> tuple[float, ...]:
    """A full battery counts in any case, since the vehicles may do without a charge."""
    return tuple(
        level
        for level in battery.levels
        if level == 1 or any(_allows_a_trip(shop, battery, level, vehicle) for vehicle in shop.kinds)
    )


def stranded_jobs(shop: "Shop", fresh_from_charger: bool) -> Iterator[str]:
    """Why no vehicle can carry a job: one straight from the charger, or one that comes the cheapest way."""
    battery, kinds, level = shop.battery, shop.kinds, 1.0
    if battery and fresh_from_charger:
        level = battery.levels[-1]
    most_energy = 3 * shop.longest_drive * shop.greatest_power
    is_ample = not battery or all(most_energy <= level * shop.capacity_of(kind) - battery.reserve for kind in kinds)
    if not kinds or (is_ample and max(job.mass for job in shop.jobs) <= max(kind.payload for kind in kinds)):
        return
    approaches = {} if is_ample or not battery else _approaches(shop, battery, fresh_from_charger)

    def trip(vehicle: Vehicle, mass: float, here: str, there: str) -> _Trip:
        if not (battery and approaches):
            return _Trip(0, 0, 0, here, there)
        empty, capacity = approaches[here] + shop.travel_time(there, battery.charger), shop.capacity_of(vehicle)
        energy = (shop.power() * empty + shop.power(mass) * shop.travel_time(here, there)) / vehicle.speed
        usable = level * capacity - battery.reserve
        return _Trip(energy - allowance(usable, capacity), energy, usable, here, there)

    for index, job in enumerate(shop.jobs):
        name = f"jobs[{index}]" + (f" ({job.name})" if job.name else "")
        able, places = [kind for kind in kinds if job.mass <= kind.payload], {shop.origin(index)}
        for number, stop in enumerate([*job.operations, *([{shop.unload: 0.0}] if shop.unload else [])]):
            trips = [trip(kind, job.mass, here, there) for kind in able for here in places for there in stop]
            places = (places & stop.keys()) | {each.destination for each in trips if each.lacking <= 0}
            if not (places or able):
                most = max(kind.max_mass or 0 for kind in kinds)
                yield f"{name}: no vehicle can carry its mass of {job.mass:g}; the greatest max_mass is {most:g}"
            elif not places:
                _, energy, usable, here, there = min(trips)
                yield (
                    f"{name}: no battery can make the trip from {here} to {there} (operation {number}): with the "
                    f"drives from and to the charger it takes {energy:g}, and {usable:g} is usable"
                )
            if not places:
                break


def _approaches(shop: "Shop", battery: Battery, fresh_from_charger: bool) -> dict[str, float]:
    """The travel to each place: straight from the charger, or by Dijkstra from wherever a battery is fullest."""
    if fresh_from_charger:
        return {place: shop.travel_time(battery.charger, place) for place in shop.locations}
    full_at = {battery.charger, *(shop.vehicle_start(vehicle)[0] for vehicle in range(shop.fleet_size))}
    reached: dict[str, float] = {}
    frontier = {place: 0.0 if place in full_at else float("inf") for place in shop.locations}
    while frontier:
        nearest = min(frontier, key=frontier.__getitem__)
        reached[nearest] = frontier.pop(nearest)
        for place, time in frontier.items():
            frontier[place] = min(time, reached[nearest] + shop.travel_time(nearest, place))
    return reached


def _allows_a_trip(shop: "Shop", battery: Battery, level: float, vehicle: Vehicle) -> bool:
    """Between any two places, with the lightest job."""
    capacity, travel = shop.capacity_of(vehicle), shop.travel or ()
    charger, power = shop.locations.index(battery.charger), shop.power(min(job.mass for job in shop.jobs))
    most = allowance(level * capacity - battery.reserve, capacity) * vehicle.speed
    return any(
        battery.consumption * (travel[charger][here] + travel[there][charger]) + power * time <= most
        for here, row in enumerate(travel)
        for there, time in enumerate(row)
        if here != there
    )
