"""Whether a battery reaches far enough for every job."""

from typing import TYPE_CHECKING

from agvgym.core.tolerance import exceeds

if TYPE_CHECKING:
    from agvgym.shop.instance import Battery, Shop


def check_range(shop: "Shop", battery: "Battery", travel: tuple[tuple[float, ...], ...]) -> None:
    """Refuse a job that no vehicle could carry, even one that came to each pickup the cheapest way."""
    usable = battery.capacity - battery.reserve
    if 3 * max(map(max, travel)) * battery.consumption <= usable:
        return
    approach = _least_driving_to(
        shop, {battery.charger, *(shop.vehicle_start(vehicle)[0] for vehicle in range(shop.vehicles))}
    )
    for j, job in enumerate(shop.jobs):
        places = {shop.origin(j)}
        for o, stop in enumerate([*job.operations, *([[shop.unload]] if shop.unload else [])]):
            trips = {
                (here, there): battery.consumption
                * (approach[here] + shop.travel_time(here, there) + shop.travel_time(there, battery.charger))
                for here in places
                for there in stop
            }
            places = {b for (a, b), energy in trips.items() if a == b or not exceeds(energy, usable, battery.capacity)}
            if not places:
                energy, (here, there) = min((energy, trip) for trip, energy in trips.items())
                raise ValueError(
                    f"jobs[{j}]: no battery can make the trip from {here} to {there} (operation {o}): with "
                    f"the drives from and to the charger it takes {energy:g}, and {usable:g} is usable"
                )


def _least_driving_to(shop: "Shop", full_at: set[str]) -> dict[str, float]:
    """Dijkstra's distances from the places where a battery is full."""
    reached: dict[str, float] = {}
    frontier = {place: 0.0 if place in full_at else float("inf") for place in shop.locations}
    while frontier:
        nearest = min(frontier, key=frontier.__getitem__)
        reached[nearest] = frontier.pop(nearest)
        for place, time in frontier.items():
            frontier[place] = min(time, reached[nearest] + shop.travel_time(nearest, place))
    return reached
