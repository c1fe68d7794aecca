"""A vehicle may stand on its parking place for good. So it must be in nobody's way there, but on its own spur."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from agvgym.plant.problem.parts import Footprint, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.lanes import Lanes
from agvgym.plant.problem.track.nearness import Nearness


class InTheWayError(ValueError):
    def __init__(self, message: str, places: list[int]) -> None:
        super().__init__(message)
        self.places = places  # the nodes that cannot be parking


def spurs(lanes: Lanes, parking: np.ndarray, goals: np.ndarray) -> dict[int, set[int]]:
    """By parking spot, itself and the spots that lead only to it or away from it."""
    sides, busy, found = defaultdict[int, set[int]](set), set(goals.tolist()), {}
    for one, other in lanes.neighbours.T.tolist():
        sides[one].add(other)
        sides[other].add(one)
    for place in parking.tolist():
        spur, fringe = {place}, list(sides[place])
        while fringe:
            if (spot := fringe.pop()) not in spur and spot not in busy and len(sides[spot]) <= 2:
                spur.add(spot)
                fringe += sides[spot]
        found[place] = spur
    return found


def check_clear(paths: GuidePaths, lanes: Lanes, near: Nearness, spurs: dict[int, set[int]], size: Footprint) -> None:
    pairs = np.vstack([near.pairs, near.pairs[:, ::-1]]) % len(lanes.nodes)
    causes, closed_by, blocking = np.append(near.causes[:, 1], near.causes[:, 0]), dict[int, int](), dict[int, str]()
    for index in np.flatnonzero(np.isin(pairs[:, 0], list(spurs))).tolist():
        (place, spot), edge = pairs[index].tolist(), causes[index]
        is_own = spot in spurs[place] and closed_by.setdefault(spot, place) == place
        if is_own or any(spot in spurs[other] for other in blocking):
            continue
        if edge < 0 and spot >= lanes.junctions:
            edge = lanes.last_edges[lanes.pieces["destination"] == spot][0]
        blocking[place] = paths.describe(edge) if edge >= 0 else f"the node {paths.names[lanes.nodes[spot]]!r}"
    for place, other in blocking.items():
        raise InTheWayError(
            f"parking at {paths.names[lanes.nodes[place]]!r} is too near {other} for vehicles with {size}, "
            "so a vehicle there would block it",
            lanes.nodes[list(blocking)].tolist(),
        )


def check_zones(
    paths: GuidePaths, lanes: Lanes, zones: Sequence[Zone], members: csr_array, spurs: dict[int, set[int]]
) -> None:
    """`members` is spots × zones."""
    for number, (zone, spots) in enumerate(zip(zones, members.T.tolil().rows)):
        parked = [spot for spot in spots if spot in spurs]
        is_private = set(spots) <= {spot for place in parked for spot in spurs[place]}
        if len(parked) >= zone.vehicles + is_private:
            names = ", ".join(repr(paths.names[node]) for node in lanes.nodes[parked[:5]])
            raise InTheWayError(
                f"zones[{number}]: {zone.name!r} holds {zone.vehicles} vehicle(s), "
                f"so those that park at {names} would close it",
                lanes.nodes[parked[-1:]].tolist(),
            )
