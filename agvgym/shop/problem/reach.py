"""Whether a battery reaches far enough for a job."""

from collections.abc import Callable, Collection, Iterable
from typing import NamedTuple

from agvgym.core.data.tolerance import allowance


class Stranding(NamedTuple):
    """The cheapest trip to an operation, where even that is too much."""

    energy: float
    origin: str
    destination: str
    operation: int


def stranding(
    origin: str, stops: Iterable[Collection[str]], energy: Callable[[str, str], float], usable: float, capacity: float
) -> Stranding | None:
    """Where a job is stuck, whichever places of its stops it takes."""
    places = {origin}
    for operation, stop in enumerate(stops):
        trips = [Stranding(energy(here, there), here, there, operation) for here in places for there in stop]
        places = {
            trip.destination
            for trip in trips
            if trip.origin == trip.destination or trip.energy <= allowance(usable, capacity)
        }
        if not places:
            return min(trips)
    return None


def least_driving_to(places: Iterable[str], drive: Callable[[str, str], float], full_at: set[str]) -> dict[str, float]:
    """Dijkstra's distances from the places where a battery is full."""
    reached: dict[str, float] = {}
    frontier = {place: 0.0 if place in full_at else float("inf") for place in places}
    while frontier:
        nearest = min(frontier, key=frontier.__getitem__)
        reached[nearest] = frontier.pop(nearest)
        for place, time in frontier.items():
            frontier[place] = min(time, reached[nearest] + drive(nearest, place))
    return reached
