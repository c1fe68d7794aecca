"""Whether a battery reaches far enough for every order."""

from collections.abc import Iterable
from heapq import nlargest

import numpy as np

from agvgym.core.data.tolerance import allowance
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.parts import Battery

_STANDING_HOURS = 4
_GLANCED = 3  # places, and trips
_QUICKLY_MEASURED = 10**6  # distances


def standing_margin(battery: Battery) -> float:
    """What plans leave above the reserve, since nobody knows how long a vehicle will stand before it gets a charger."""
    return min(_STANDING_HOURS * battery.standing, (battery.capacity - battery.reserve) / 4)


def check_standing(battery: Battery, vehicles: int, chargers: int) -> None:
    if vehicles * battery.standing > chargers * battery.charge / 2:
        raise ValueError(
            f"battery.standing: {vehicles} vehicle(s) draw {vehicles * battery.standing:g} an hour without doing "
            f"anything, which is over half of what {chargers} charger(s) give"
        )


def check_range(layout: Layout, battery: Battery, trips: Iterable[tuple[str, str]]) -> None:
    """A vehicle that has charged and parked must be able to serve any order, park again, and still reach a charger.

    Then no order waits for ever, whichever places are taken.
    """
    _check(layout, battery, trips, layout.between, np.arange(len(layout.parking)), layout.way_to_charger)


def glance_at_range(layout: Layout, battery: Battery, trips: Iterable[tuple[str, str]]) -> None:
    """The same for the farthest places and the longest trips, before a large site's distances are all known."""
    paths, goals = layout.paths, layout.goals
    if len(goals) * len(paths.index) <= _QUICKLY_MEASURED:
        return

    def ends(trip: tuple[str, str]) -> list[int]:
        return [layout.stations[trip[0]], layout.drops[layout.stations[trip[1]]]]

    def span(trip: tuple[str, str]) -> float:
        start, end = (paths.points[goals[goal][0]] for goal in ends(trip))
        return float(abs(end - start))

    homeward = paths.times_to([layout.chargers])[0, layout.parking]
    places, longest = homeward.argsort()[-_GLANCED:], nlargest(_GLANCED, sorted(trips), key=span)
    targets = [*(layout.first_parking + places), *(goal for trip in longest for goal in ends(trip))]
    distances, between = paths.times_to([goals[goal] for goal in targets]), np.zeros((len(goals), len(goals)))
    between[:, targets] = [distances[:, nodes].max(axis=1) for nodes in goals]
    _check(layout, battery, longest, between, places, homeward[places])


def _check(
    layout: Layout,
    battery: Battery,
    trips: Iterable[tuple[str, str]],
    between: np.ndarray,
    places: np.ndarray,
    homeward: np.ndarray,
) -> None:
    """`homeward` is the way to a charger from each of those parking places."""
    usable = battery.capacity - battery.reserve - standing_margin(battery)
    names, parking = layout.paths.names, layout.first_parking + places
    most = allowance(usable, battery.capacity / 4)  # a part of the tolerance, so that the planner has some left

    def worst(times: np.ndarray) -> str:
        return names[layout.parking[places[times.argmax()]]]

    round_trips = between[layout.first_charger : layout.first_parking, parking].max(axis=0) + homeward
    if (energy := battery.empty * round_trips.max() / 3600) > most:
        raise ValueError(
            f"parking at {worst(round_trips)!r} is too far from the chargers for the battery: "
            f"there and back takes {energy:g}, and {usable:g} is usable"
        )
    if (energy := battery.empty * homeward.max() / 3600) > allowance(battery.first_level - battery.reserve, usable / 4):
        raise ValueError(
            f"battery.initial: it is too low to reach a charger from {worst(homeward)!r}, which takes {energy:g}"
        )
    for origin, destination in sorted(trips):
        start, end = layout.stations[origin], layout.drops[layout.stations[destination]]
        empty = round_trips + between[parking, start] + between[end, parking]
        loaded = layout.handling[start] + between[start, end] + layout.handling[layout.stations[destination]]
        if (energy := (battery.empty * np.max(empty) + battery.loaded * loaded) / 3600) > most:
            raise ValueError(
                f"the trip from {origin!r} (node {names[layout.goals[start][0]]!r}) to {destination!r} (node "
                f"{names[layout.goals[end][0]]!r}) is too long for the battery: with the drives from and to a charger, "
                f"by way of the parking at {worst(empty)!r}, it takes {energy:g}, and {usable:g} is usable"
            )
