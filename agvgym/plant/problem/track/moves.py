"""The track: a graph of *poses* and the *moves* between them.

A pose is a spot, with the piece by which the vehicle came where its heading matters. So a move knows its turn.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from agvgym.plant.problem.graph import Graph, Vertices
from agvgym.plant.problem.parts import REVERSAL, SLIGHT_BEND, Vehicle, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track import resting
from agvgym.plant.problem.track.lanes import Lanes, as_drawn, cut
from agvgym.plant.problem.track.nearness import nearness


@dataclass(frozen=True, eq=False)
class Track:
    lanes: Lanes
    is_cut: bool  # whether vehicles may wait within edges
    has_headings: bool
    loss: float  # of a halt
    graph: Graph  # of poses. Its times include the halts
    spots: np.ndarray  # by pose, in rising order. A parking place's first pose has no heading
    # By move:
    pieces: np.ndarray
    turns: np.ndarray  # in seconds
    halts: np.ndarray  # the least that a vehicle stands before it, with the turn
    near: csr_array  # spots × spots
    zones: csr_array  # spots × zones
    capacities: list[int]

    @cached_property
    def is_bay(self) -> np.ndarray:
        """By spot, whether it is a dead end."""
        return self.lanes.degrees() == 1

    def poses_on(self, nodes: Vertices) -> np.ndarray:
        spots = self.lanes.spot_of[np.asarray(nodes, int)]
        return _ranges(np.searchsorted(self.spots, spots), np.searchsorted(self.spots, spots + 1))[1]

    def in_the_way_of(self, poses: Vertices) -> np.ndarray:
        """By pose, whether a vehicle there might keep another from any of these."""
        taken = np.zeros(len(self.lanes.nodes))
        taken[self.spots[poses]] = 1
        return (taken + self.near @ taken + self.zones.sum(axis=1) > 0)[self.spots]


def lay_track(
    paths: GuidePaths,
    vehicle: Vehicle,
    loss: float,
    zones: Sequence[Zone],
    goals: list[int],
    parking: list[int],
    waits_on_edges: bool,
) -> Track:
    """Raises `ValueError` where a parked vehicle would be in the way."""
    zone_nodes, clearance = [paths.numbers(zone.nodes) for zone in zones], vehicle.clearance
    touching = [np.isin(paths.origins, nodes) | np.isin(paths.destinations, nodes) for nodes in zone_nodes]
    borders = [node for edges in touching for node in (*paths.origins[edges], *paths.destinations[edges])]
    lanes = cut(paths, clearance, [*goals, *borders]) if clearance and waits_on_edges else as_drawn(paths)
    count, places = len(lanes.nodes), lanes.spot_of[parking]
    members = _relation(_zone_spots(lanes, zone_nodes, touching), (count, len(zones)))
    spurs = resting.spurs(lanes, places, lanes.spot_of[goals]) if clearance or zones else {}
    resting.check_zones(paths, lanes, zones, members, spurs)
    pairs = np.zeros((0, 2), int)
    if clearance:
        stays = np.zeros(count)
        stays[lanes.spot_of[goals]], stays[places] = 1, 3
        found = nearness(paths, lanes, clearance, stays)
        resting.check_clear(paths, lanes, found, spurs, clearance)
        pairs = np.vstack([found.pairs, found.pairs[:, ::-1]])
    has_headings = bool(clearance or loss or vehicle.turning)
    if has_headings:
        # Nobody reverses within a lane, or where a parked vehicle may close the way.
        one_way = (np.arange(count) >= lanes.junctions) | np.isin(
            np.arange(count), pairs[np.isin(pairs[:, 0], places), 1]
        )
        spots, origins, destinations, pieces, angles = _with_headings(paths, lanes, places, one_way)
    else:
        spots, pieces, angles = np.arange(count), np.arange(len(lanes.pieces)), np.zeros(len(lanes.pieces))
        origins, destinations = lanes.pieces["origin"], lanes.pieces["destination"]
    turns, halts = _halts(angles, vehicle.turning, loss)
    times = (lanes.pieces[key][pieces] + halts for key in ("time", "loaded_time"))
    return Track(
        lanes=lanes,
        is_cut=bool(clearance and waits_on_edges),
        has_headings=has_headings,
        loss=loss,
        graph=Graph(len(spots), origins, destinations, *times),
        spots=spots,
        pieces=pieces,
        turns=turns,
        halts=halts,
        near=_relation(pairs, (count, count)),
        zones=members,
        capacities=[zone.vehicles for zone in zones],
    )


def _relation(pairs: np.ndarray, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(pairs)), (pairs[:, 0], pairs[:, 1])), shape=shape)


def _zone_spots(lanes: Lanes, zone_nodes: list[list[int]], touching: list[np.ndarray]) -> np.ndarray:
    """Pairs of a spot and its zone. A vehicle holds one of these spots for just as long as it is in the zone."""
    ends, edges, pairs = lanes.pieces["destination"], lanes.marks["edge"][lanes.pieces["last_mark"]], []
    for zone, (nodes, touches) in enumerate(zip(zone_nodes, touching)):
        spots = np.union1d(lanes.spot_of[nodes], ends[touches[edges] & (ends >= lanes.junctions)])
        pairs += [(spot, zone) for spot in spots.tolist() if spot >= 0]
    return np.array(pairs, int).reshape(-1, 2)


def _with_headings(paths: GuidePaths, lanes: Lanes, places: np.ndarray, one_way: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each pose's spot; and each move's two poses, its piece, and by how many degrees it changes direction."""
    pieces, edges = lanes.pieces, lanes.marks["edge"]
    spots, came_by = (
        np.append(places, pieces["destination"]),
        np.append(np.full(len(places), -1), np.arange(len(pieces))),
    )
    ranked = spots.argsort(kind="stable")
    spots, came_by, pose_after = spots[ranked], came_by[ranked], ranked.argsort()[len(places) :]
    origins, taken = _ranges(np.searchsorted(pieces["origin"], spots), np.searchsorted(pieces["origin"], spots + 1))
    before = came_by[origins]
    kept = ~(one_way[spots[origins]] & (pieces["origin"][before] == pieces["destination"][taken]))
    origins, taken, before = origins[kept], taken[kept], before[kept]
    (x, y), (u, v) = (
        paths.spans[edges[marks]].T for marks in (pieces["last_mark"][before], pieces["first_mark"][taken])
    )
    angles = np.degrees(np.arctan2(abs(x * v - y * u), x * u + y * v + 0.0))  # 0 for an edge that is only a point
    return spots, origins, pose_after[taken], taken, np.where(before < 0, 0.0, angles)


def _halts(angles: np.ndarray, turning: float | None, loss: float) -> tuple[np.ndarray, np.ndarray]:
    """A vehicle drives forward and backward alike, so it turns by the angle between two lines."""
    angles = angles.round(9)
    bends = np.minimum(angles, 180 - angles)
    turns = np.where(bends > SLIGHT_BEND, bends / turning, 0.0) if turning else np.zeros(len(angles))
    return turns, np.where((turns > 0) | (angles > REVERSAL), loss + turns, 0.0)


def _ranges(starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For all numbers in the ranges: which range, and the number."""
    owners = np.arange(len(starts)).repeat(ends - starts)
    return owners, np.arange(len(owners)) + (ends - (ends - starts).cumsum())[owners]
