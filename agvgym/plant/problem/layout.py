"""The places that vehicles drive to, and the ways between them that no parked vehicle can block."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from agvgym.errors import refuse_beyond
from agvgym.plant.problem.limits import MOST_TRACK_DISTANCES
from agvgym.plant.problem.parts import Station
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.moves import Track


class Layout:
    """A *goal* is a station's pickup, a charger, a parking place, a station's drop or a siding, numbered in that order.

    A drop is a goal of its own only where it has other nodes than the pickup, or a load changes the way to it.
    Distances are times on ways that pass no parking place. Such a way is free once all plans have run out.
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
        self.first_drop = self.first_parking + len(parking)
        self.goals = [self._nodes(stated.nodes + stated.pickup or stated.drop) for stated in stations.values()]
        self.goals += [[node] for node in (*self.chargers, *self.parking)]
        self.drops, is_slower = np.arange(len(stations)), (paths.loaded_times > paths.times).any()  # by station
        is_slower |= not paths.allows.all()
        self.picks = np.array([bool(stated.nodes or stated.pickup) for stated in stations.values()])
        self._takes = np.array([bool(stated.nodes or stated.drop) for stated in stations.values()])
        for number, stated in enumerate(stations.values()):
            if (nodes := self._nodes(stated.nodes + stated.drop or stated.pickup)) != self.goals[number] or is_slower:
                self.drops[number] = len(self.goals)
                self.goals.append(nodes)
        self.barriers = [node for node in self.parking if traffic or node in self.chargers]
        self._check_reach()
        if traffic:
            self._keep_chargers_clear()

    def _nodes(self, names: Sequence[str]) -> list[int]:
        return self.paths.numbers(list(dict.fromkeys(names)))

    def measured(self, track: Track, vehicles: int) -> "Layout":
        """With its tables of distances, which take seconds on a large site."""
        refuse_beyond(MOST_TRACK_DISTANCES, **{"places times pieces of lane": len(self.goals) * track.graph.size})
        self.track, self.poses = track, [track.poses_on(nodes) for nodes in self.goals]  # by goal
        # Reversing in a bay might save a turn, but the planner enters only the bay that it wants.
        bays = np.flatnonzero(track.is_bay[track.spots])
        self._closed = np.union1d(track.poses_on(self.barriers), bays)
        empty, loaded = self.poses[: self.first_drop], self.poses[self.first_drop :]
        self.distances = track.graph.times_to(empty, self._closed)  # goals × poses
        if loaded:
            self.distances = np.vstack([self.distances, track.graph.times_to(loaded, self._closed, loaded=True)])
        self._check_restrictions()
        self._check_parking()
        homeward = self._from(self.poses[self.first_parking : self.first_drop])[
            :, self.first_charger : self.first_parking
        ]
        self.nearest_charger = homeward.argmin(axis=1) if self.chargers else np.zeros(len(self.parking), int)
        self.way_to_charger = homeward.min(axis=1) if self.chargers else np.zeros(len(self.parking))  # by parking place
        self.sidings = self._find_sidings() if vehicles == len(self.parking) else {}
        self.between = np.nan_to_num(self._from(self.poses), posinf=0)  # from × to. Few places may lead to a siding
        return self

    def _from(self, goals: list[np.ndarray]) -> np.ndarray:
        """A vehicle may be at any node of a station, with any heading, so this is from the farthest."""
        times = np.array([self.distances[:, poses].max(axis=1) for poses in goals])
        return times + self.track.limits.start_loss * (times > 0)

    def can_carry(self, origin: str, destination: str) -> bool:
        poses, goal = self.poses[self.stations[origin]], self.drops[self.stations[destination]]
        return bool(np.isfinite(self.distances[goal, poses]).all())

    @cached_property
    def least_drive(self) -> np.ndarray:
        """From × to: the quickest way between two stations with a load, and without a halt."""
        distances = self.paths.times_to([self.goals[goal] for goal in self.drops], loaded=True)
        return np.array([distances[:, nodes].min(axis=1) for nodes in self.goals[: self.first_charger]])

    def _station_of(self, goal: int) -> str | None:
        if self.first_charger <= goal < self.first_drop:
            return None
        return list(self.stations)[goal if goal < self.first_charger else self.drops.tolist().index(goal)]

    def _describe(self, goal: int, node: int) -> str:
        name = self.paths.names[node]
        if (station := self._station_of(goal)) is not None:
            return f"the node {name!r} of the station {station!r}"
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
            if node in barriers and self._station_of(goal) is not None:
                raise ValueError(f"{self._describe(goal, node)} is also parking, where a vehicle would block it")
        self._hub, cut_off = self._outsider([place for place in places if place[1] not in barriers], self.barriers)
        if cut_off:
            raise self._cutting(*cut_off)

    def _keep_chargers_clear(self) -> None:
        """A vehicle stands on a charger for long, so no way leads through one that can be avoided."""
        paths, work = (
            self.paths,
            [node for goal in (*range(self.first_charger), *self.drops) for node in self.goals[goal]],
        )
        for charger in sorted({*self.chargers} - {*self.barriers, *work}) if paths.allows.all() else ():
            barriers = [*self.barriers, charger]
            if paths.stays_connected([*work, *{*self.chargers} - {*barriers}], barriers):
                self.barriers = barriers

    def _outsider(
        self, places: list[tuple[int, int]], barriers: Sequence[int]
    ) -> tuple[tuple[int, int], tuple[int, int] | None]:
        """One of the places that most can reach and be reached from, and the first place that is not among those."""
        labels = self.paths.parts(barriers)
        main = Counter(labels[node] for _, node in places).most_common(1)[0][0]
        inside = next(place for place in places if labels[place[1]] == main)
        return inside, next((place for place in places if labels[place[1]] != main), None)

    def _check_restrictions(self) -> None:
        """An empty vehicle must get from wherever it comes free to wherever it may be sent."""
        rests = list(range(self.first_charger, self.first_drop))
        ends = [*np.flatnonzero(self.picks).tolist(), *rests]
        for start in [] if self.paths.allows[0].all() else [*self.drops[self._takes].tolist(), *rests]:
            if len(cut_off := np.argwhere(np.isinf(self.distances[:, self.poses[start]][ends]))):
                end, node = ends[cut_off[0, 0]], self.track.nodes[self.track.spots[self.poses[start][cut_off[0, 1]]]]
                raise ValueError(
                    f"no way that is open to an empty vehicle, and passes no parking, leads from "
                    f"{self._describe(start, node)} to {self._describe(end, self.goals[end][0])}"
                )

    def _check_parking(self) -> None:
        hub_goal, hub = self._hub
        for goal, node in enumerate(self.parking if self.paths.allows[0].all() else (), self.first_parking):
            there = self.distances[goal, self.track.poses_on([hub])]
            if np.isinf(there.min() + self.distances[hub_goal, self.poses[goal]].min()):
                raise self._cutting(goal, node)

    def _cutting(self, goal: int, node: int) -> ValueError:
        hub = self._hub[1]
        blocked_outwards = np.isinf(self.paths.times_to([[node]], self.barriers)[0, hub])
        way = self.paths.way(hub, [node]) if blocked_outwards else self.paths.way(node, [hub])
        culprit = next((step for step in way[1:-1] if step in self.barriers), node)
        return ValueError(
            f"parking at {self.paths.names[culprit]!r} cuts the paths: a vehicle there would cut off "
            f"{self._describe(goal, node)}"
        )

    def _find_sidings(self) -> dict[int, int]:
        """By parking place, the goal at which its vehicle can let the one from the charger pass, to trade places.

        That is the only way onto a charger that is parking too, when no place is spare.
        """
        sidings, graph = {}, self.track.graph
        for place, node in enumerate(self.parking):
            charger = self.chargers[self.nearest_charger[place]] if self.chargers else node
            if charger == node or charger not in self.parking:
                continue
            at_place, goal = self.poses[self.first_parking + place], self.first_charger + self.nearest_charger[place]
            detours = np.max([graph.times_from(pose, self._closed) for pose in at_place], axis=0) + self.distances[goal]
            ways = [graph.way(pose, at_place, self._closed) for pose in self.poses[goal]]
            detours[self.track.in_the_way_of(np.concatenate([self.track.poses_on(self.parking), *ways]))] = np.inf
            if np.isfinite(detours.min()):
                sidings[place], self.way_to_charger[place] = (
                    len(self.poses),
                    detours.min() + 2 * self.track.limits.start_loss,
                )
                self.poses.append(detours.argmin(keepdims=True))
        if sidings:
            self.distances = np.vstack([self.distances, graph.times_to(self.poses[len(self.goals) :], self._closed)])
        return sidings
