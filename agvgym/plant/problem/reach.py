"""Whether a battery reaches far enough for every order."""

from collections.abc import Iterable

import numpy as np

from agvgym.core.tolerance import allowance
from agvgym.plant.problem.layout import Layout
from agvgym.plant.problem.parts import Battery


def check_range(layout: Layout, battery: Battery, trips: Iterable[tuple[str, str]]) -> None:
    """A vehicle that has charged and parked must be able to serve any order, park again, and still reach a charger.

    Then no order waits for ever, whichever places are taken.
    """
    usable, between, names = battery.capacity - battery.reserve, layout.between, layout.paths.names
    most = allowance(usable, battery.capacity / 4)  # a part of the tolerance, so that the planner has some left
    parking = slice(layout.first_parking, layout.first_parking + len(layout.parking))
    round_trips = between[layout.first_charger : layout.first_parking, parking].max(axis=0) + layout.way_to_charger
    if (energy := battery.empty * round_trips.max() / 3600) > most:
        raise ValueError(
            f"parking at {names[layout.parking[round_trips.argmax()]]!r} is too far from the chargers for the battery: "
            f"there and back takes {energy:g}, and {usable:g} is usable"
        )
    for origin, destination in sorted(trips):
        start, end = layout.stations[origin], layout.stations[destination]
        empty = round_trips + between[parking, start] + between[end, parking]
        loaded = layout.handling[start] + between[start, end] + layout.handling[end]
        if (energy := (battery.empty * np.max(empty) + battery.loaded * loaded) / 3600) > most:
            raise ValueError(
                f"the trip from {origin!r} (node {names[layout.goals[start][0]]!r}) to {destination!r} (node "
                f"{names[layout.goals[end][0]]!r}) is too long for the battery: with the drives from and to a charger, "
                f"by way of the parking at {names[layout.parking[empty.argmax()]]!r}, it takes {energy:g}, "
                f"and {usable:g} is usable"
            )
