"""A vehicle may stand on its parking place for good. So it must be in nobody's way there, but on its own spur."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from agvgym.plant.problem.parts import Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.lanes import Lanes
from agvgym.plant.problem.track.nearness import Nearness


def spurs(lanes: Lanes, parking: np.ndarray, goals: np.ndarray) -> dict[int, set[int]]:
    """By parking spot, itself and the spots that lead only to it or away from it."""
    sides, busy, found = defaultdict[int, set[int]](set), set(goals.tolist()), {}
    for one, other in lanes.neighbours().T.tolist():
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


def check_clear(paths: GuidePaths, lanes: Lanes, near: Nearness, spurs: dict[int, set[int]], clearance: float) -> None:
    pairs, causes = np.vstack([near.pairs, near.pairs[:, ::-1]]), np.vstack([near.causes, near.causes[:, ::-1]])
    closed_by: dict[int, int] = {}
    for index in np.flatnonzero(np.isin(pairs[:, 0], list(spurs))).tolist():
        (place, spot), edge = pairs[index].tolist(), causes[index, 1]
        if spot in spurs[place] and closed_by.setdefault(spot, place) == place:
            continue
        if edge < 0 and spot >= lanes.junctions:
            edge = lanes.marks["edge"][lanes.pieces["last_mark"][lanes.pieces["destination"] == spot][0]]
        other = paths.describe(edge) if edge >= 0 else f"the node {paths.names[lanes.nodes[spot]]!r}"
        raise ValueError(
            f"parking at {paths.names[lanes.nodes[place]]!r} is within the clearance of {clearance:g} m of {other}, "
            "so a vehicle there would block it"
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
            raise ValueError(
                f"zones[{number}]: {zone.name!r} holds {zone.vehicles} vehicle(s), "
                f"so those that park at {names} would close it"
            )
