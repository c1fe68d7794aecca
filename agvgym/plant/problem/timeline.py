"""What follows from a vehicle's route and its orders: its handling, its waits and its battery."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Battery
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.routes import Route
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.spans import total_by


@dataclass(frozen=True)
class Log:
    """A plant's orders as arrays."""

    releases: np.ndarray
    origins: np.ndarray
    destinations: np.ndarray
    dues: np.ndarray
    weights: np.ndarray

    def __getitem__(self, orders: slice) -> "Log":
        return Log(*(column[orders] for column in vars(self).values()))

    @staticmethod
    def of(plant: Plant) -> "Log":
        orders, stations = plant.orders, plant.layout.stations
        return Log(
            np.array([order.release for order in orders], float),
            np.array([stations[order.origin] for order in orders], int),
            np.array([stations[order.destination] for order in orders], int),
            np.array([np.inf if order.due is None else order.due for order in orders], float),
            np.array([order.weight for order in orders], float),
        )


class Timeline:
    """One vehicle's. Its handlings are in order: each order's pickup, and then its drop."""

    def __init__(self, plant: Plant, log: Log, route: Route, services: np.ndarray, end: float) -> None:
        """`end` is that of the plant's last drop, from which on standing draws nothing."""
        self.plant, self.route, self.end = plant, route, end
        last_handling = plant.layout.handling[log.destinations[services["order"]]]  # an order may take no time at all
        services = services[np.lexsort([last_handling, services["drop"], services["pickup"]])]
        self.orders = services["order"].repeat(2)
        self.stations = np.column_stack([log.origins[services["order"]], log.destinations[services["order"]]]).ravel()
        self.starts = np.column_stack([services["pickup"], services["drop"]]).ravel()
        self.ends = self.starts + plant.layout.handling[self.stations]
        # By its nearest visit, so that rounding cannot put a handling on the edge before.
        borders = (route.departures[:-1] + route.arrivals[1:]) / 2
        self.visits = np.searchsorted(borders, (self.starts + self.ends) / 2)
        self.drives = route.arrivals[1:] - route.departures[:-1]
        self.is_loaded = np.searchsorted(self.starts, borders) % 2 == 1  # by drive

    def name(self, visit: int) -> str:
        return self.plant.paths.name_of(self.route.places[visit], self.route.shares[visit])

    @cached_property
    def edges(self) -> np.ndarray:
        return edges_driven(self.plant.paths, self.route)

    @cached_property
    def stands(self) -> np.ndarray:
        """By visit, how long; 0 for the last."""
        return np.append(self.route.departures[:-1] - self.route.arrivals[:-1], 0.0)

    @cached_property
    def handling(self) -> np.ndarray:
        """By visit."""
        return np.bincount(self.visits, self.ends - self.starts, len(self.route))

    @cached_property
    def turns(self) -> np.ndarray:
        """By visit, the seconds for which it stands to turn. Today's histories count those as driving."""
        return np.zeros(len(self.route))

    @property
    def braking_time(self) -> float:
        return self.plant.braking_time

    @cached_property
    def halts(self) -> np.ndarray:
        """By visit, what it loses there even with the floor to itself: the braking before a handling."""
        halts, firsts = np.zeros(len(self.route)), np.diff(self.visits, prepend=0) > 0
        waits = self.starts[firsts] - self.route.arrivals[self.visits[firsts]]
        halts[self.visits[firsts]] = waits.clip(0, self.braking_time)
        return halts

    @cached_property
    def delays(self) -> np.ndarray:
        """By visit, the time that it stood without need in a place that is neither parking nor a charger."""
        layout, standing = self.plant.layout, self.stands - self.handling - self.halts
        return np.where(np.isin(self.route.places, [*layout.parking, *layout.chargers]), 0.0, standing.clip(0))

    @cached_property
    def charging(self) -> list[tuple[float, float, int]]:
        """The start, end and node of each span in which it stands docked at a charger, and is not handling."""
        route, battery, spans = self.route, self.plant.battery, []
        docked, undocked = route.arrivals + (battery.docking if battery else 0), route.departures - self.turns
        docked[1:-1] += self.braking_time
        for visit in np.flatnonzero(np.isin(route.places, self.plant.layout.chargers) & (undocked > docked)):
            handlings = slice(*np.searchsorted(self.visits, [visit, visit + 1]))
            for start, end in zip([-np.inf, *self.ends[handlings]], [*self.starts[handlings], undocked[visit]]):
                if (start := max(start, docked[visit])) < end:
                    spans.append((start, end, int(route.places[visit])))
        return spans

    def drawn_by(self, battery: Battery, times: np.ndarray) -> np.ndarray:
        """The energy that it has used since the start."""
        rates = np.where(self.is_loaded, battery.loaded, battery.empty)
        driving = total_by(self.route.departures[:-1], self.route.arrivals[1:], rates, times)
        drawn = driving + total_by(self.starts, self.ends, battery.loaded, times)
        if battery.standing:
            rates = battery.standing * ~np.isin(self.route.places, self.plant.layout.chargers)
            since, until = (moments.clip(None, self.end) for moments in (self.route.arrivals, self.route.departures))
            drawn += total_by(since, until, rates, times) - total_by(self.starts, self.ends, rates[self.visits], times)
        return drawn / 3600

    @cached_property
    def levels(self) -> tuple[np.ndarray, np.ndarray]:
        """Times and levels: at the start, before and after each span of charging, and once all work is done."""
        battery = self.plant.battery
        assert battery
        times = np.array([0.0, *(time for start, end, _ in self.charging for time in (start, end)), np.inf])
        uses, levels = np.diff(self.drawn_by(battery, times))[::2], [battery.first_level]
        for use, (start, end, _) in zip(uses, self.charging):
            levels += [levels[-1] - use, charged(battery, levels[-1] - use, end - start)]
        return times, np.array([*levels, levels[-1] - uses[-1]])

    def level_at(self, battery: Battery, times: np.ndarray) -> np.ndarray:
        moments, levels = self.levels
        last = np.searchsorted(moments[:-1], times, side="right") - 1
        found = levels[last] - (self.drawn_by(battery, times) - self.drawn_by(battery, moments[last]))
        for index in np.flatnonzero(last % 2):
            found[index] = charged(battery, levels[last[index]], times[index] - moments[last[index]])
        return found


def edges_driven(paths: GuidePaths, route: Route) -> np.ndarray:
    """By drive, the edge, or -1 where none leads on from the one place to the next."""
    (here, there), within = (route.places[:-1], route.places[1:]), route.places < 0
    if not within.any():
        return paths.edges_between(here, there)
    origins = np.where(within[:-1], paths.origins[~here.clip(None, -1)], here)
    destinations = np.where(within[1:], paths.destinations[~there.clip(None, -1)], there)
    edges = np.select([within[:-1], within[1:]], [~here, ~there], paths.edges_between(origins, destinations))
    strays = (paths.origins[edges] != origins) | (paths.destinations[edges] != destinations)
    return np.where(strays | (within[1:] & ((edges != ~there) | (np.diff(route.shares) < 0))), -1, edges)


def charged(battery: Battery, level: float, seconds: float) -> float:
    knee, hours = min(battery.capacity, np.inf if battery.slow_above is None else battery.slow_above), seconds / 3600
    fast = min(hours, max(knee - level, 0) / battery.charge)
    return min(
        level + fast * battery.charge + (hours - fast) * (battery.slow_charge or battery.charge), battery.capacity
    )


def completions(plant: Plant, log: Log, history: History) -> np.ndarray:
    """By order, the end of its drop. It is infinite for one that has not been served."""
    ends, orders = np.full(len(log.releases), np.inf), history.services["order"]
    ends[orders] = history.services["drop"] + plant.layout.handling[log.destinations[orders]]
    return ends
