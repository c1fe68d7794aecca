"""The places that vehicles drive to, and the ways between them that no parked vehicle can block."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csgraph

from agvgym.plant.problem.parts import Station
from agvgym.plant.problem.paths import GuidePaths


class Layout:
    """A *goal* is a station, a charger, a parking place or a siding, numbered in that order.

    Distances are driving times on ways that pass no parking place. Such a way is free once all plans have run out.
    """

    def __init__(
        self,
        paths: GuidePaths,
        stations: Mapping[str, Station],
        chargers: Sequence[str],
        parking: Sequence[str],
        traffic: bool,
    ) -> None:
        self.paths, self.stations = paths, {name: number for number, name in enumerate(stations)}
        self.handling = np.array([station.time for station in stations.values()])
        self.chargers, self.parking = paths.numbers(chargers), paths.numbers(parking)
        self.first_charger, self.first_parking = len(stations), len(stations) + len(chargers)
        self.goals = [paths.numbers(station.nodes) for station in stations.values()]
        self.goals += [[node] for node in (*self.chargers, *self.parking)]
        self.barriers = [node for node in self.parking if traffic or node in self.chargers]
        self._check_reach()

    def measured(self, vehicles: int) -> "Layout":
        """With its tables of distances, which take seconds on a large site."""
        paths, chargers, parking = self.paths, self.chargers, self.parking
        self.distances = paths.times_to(self.goals, self.barriers)  # goals × nodes
        self._check_parking()
        to_chargers = self.distances[self.first_charger : self.first_parking, self.parking]
        self.nearest_charger = to_chargers.argmin(axis=0) if chargers else np.zeros(len(parking), int)
        self.way_to_charger = to_chargers.min(axis=0) if chargers else np.zeros(len(parking))  # by parking place
        self.sidings = self._find_sidings() if vehicles == len(parking) else {}
        # From × to. A vehicle may be at any node of a station, so this is from its farthest.
        self.between = np.array([self.distances[:, nodes].max(axis=1) for nodes in self.goals])
        return self

    @cached_property
    def least_service(self) -> np.ndarray:
        """From × to: the service time of an order that is alone in the plant, with a vehicle at its pickup."""
        stations = self.goals[: self.first_charger]
        distances = self.paths.times_to(stations)
        return (
            np.array([distances[:, nodes].min(axis=1) for nodes in stations]) + self.handling[:, None] + self.handling
        )

    def _describe(self, goal: int, node: int) -> str:
        name = self.paths.names[node]
        if goal < self.first_charger:
            return f"the node {name!r} of the station {list(self.stations)[goal]!r}"
        return f"the {'charger' if goal < self.first_parking else 'parking place'} {name!r}"

    def _check_reach(self) -> None:
        places = [(goal, node) for goal, nodes in enumerate(self.goals) for node in nodes]
        self._hub, lost = self._outsider(places, ())
        if lost:
            leads_there = np.isfinite(self.paths.times_to([[lost[1]]])[0, self._hub[1]])
            fault = "has no way back to" if leads_there else "cannot be reached from"
            raise ValueError(f"{self._describe(*lost)} {fault} {self._describe(*self._hub)}")
        barriers = set(self.barriers)
        for goal, node in places:
            if goal < self.first_charger and node in barriers:
                raise ValueError(f"{self._describe(goal, node)} is also parking, where a vehicle would block it")
        self._hub, cut_off = self._outsider([place for place in places if place[1] not in barriers], self.barriers)
        if cut_off:
            raise self._cutting(*cut_off)

    def _outsider(
        self, places: list[tuple[int, int]], barriers: Sequence[int]
    ) -> tuple[tuple[int, int], tuple[int, int] | None]:
        """One of the places that most can reach and be reached from, and the first place that is not among those."""
        labels = self.paths.parts(barriers)
        main = Counter(labels[node] for _, node in places).most_common(1)[0][0]
        inside = next(place for place in places if labels[place[1]] == main)
        return inside, next((place for place in places if labels[place[1]] != main), None)

    def _check_parking(self) -> None:
        hub_goal, hub = self._hub
        for goal, node in enumerate(self.parking, self.first_parking):
            if np.isinf(self.distances[goal, hub] + self.distances[hub_goal, node]):
                raise self._cutting(goal, node)

    def _cutting(self, goal: int, node: int) -> ValueError:
        hub = self._hub[1]
        blocked_outwards = np.isinf(self.paths.times_to([[node]], self.barriers)[0, hub])
        way = self._way(hub, node, ()) if blocked_outwards else self._way(node, hub, ())
        culprit = next(step for step in way[1:-1] if step in self.barriers)
        return ValueError(
            f"parking at {self.paths.names[culprit]!r} cuts the paths: a vehicle there would cut off "
            f"{self._describe(goal, node)}"
        )

    def _way(self, start: int, end: int, barriers: Sequence[int]) -> list[int]:
        graph = self.paths.graph([node for node in barriers if node != start])
        before, way = csgraph.dijkstra(graph, indices=start, return_predecessors=True)[1], [end]
        while way[-1] != start:
            way.append(int(before[way[-1]]))
        return way[::-1]

    def _find_sidings(self) -> dict[int, int]:
        """By parking place, the goal at which its vehicle can let the one from the charger pass, to trade places.

        That is the only way onto a charger that is parking too, when no place is spare.
        """
        sidings = {}
        for place, node in enumerate(self.parking):
            charger = self.chargers[self.nearest_charger[place]] if self.chargers else node
            if charger == node or charger not in self.barriers:
                continue
            detours = csgraph.dijkstra(self.paths.graph([n for n in self.barriers if n != node]), indices=node)
            detours += self.distances[self.first_charger + self.nearest_charger[place]]
            detours[[*self.parking, *self._way(charger, node, self.barriers)]] = np.inf
            if np.isfinite(detours.min()):
                sidings[place], self.way_to_charger[place] = len(self.goals), detours.min()
                self.goals.append([int(detours.argmin())])
        added = self.paths.times_to(self.goals[len(self.distances) :], self.barriers)
        self.distances = np.vstack([self.distances, added])
        return sidings
