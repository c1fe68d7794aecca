"""The track: the graph of poses that the planner searches, with each move's bend, and who is in whose way."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from agvgym.core.kernels.records import Records
from agvgym.plant.problem.graph import Graph, Vertices
from agvgym.plant.problem.lines import angles, ranges
from agvgym.plant.problem.parts import USUAL_FOOTPRINT, Footprint, Zone
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track import resting, shapes
from agvgym.plant.problem.track.bends import Limits, Profile, profile
from agvgym.plant.problem.track.lanes import Lanes, cut
from agvgym.plant.problem.track.nearness import nearness
from agvgym.plant.problem.track.poses import Poses, poses_of, reverses

_GENTLE = np.radians(10)  # a turn for which no junction needs a turning spot


@dataclass(frozen=True, eq=False)
class Track:
    """Its spots are those of the lanes, and then the turning spots that are needed."""

    lanes: Lanes
    footprint: Footprint
    limits: Limits
    profile: Profile
    poses: Poses
    graph: Graph  # of poses. Its times are the most that a move takes, unless the vehicle starts from rest
    spots: np.ndarray  # by pose
    bends: Records  # by move
    lane_spots: np.ndarray  # by spot: itself, or the junction whose turning spot it is
    near: csr_array  # spots × spots
    zones: csr_array  # spots × zones
    capacities: list[int]

    @cached_property
    def is_bay(self) -> np.ndarray:
        """By spot, whether it is a dead end."""
        return self.lanes.degrees[self.lane_spots] == 1

    @cached_property
    def nodes(self) -> np.ndarray:
        """By spot, the node that it is on or nearest to."""
        return self.lanes.nodes[self.lane_spots]

    def poses_on(self, nodes: Vertices) -> np.ndarray:
        spots = self.lanes.spot_of[np.asarray(nodes, int)]
        return ranges(*np.searchsorted(self.poses.spots, [spots, spots + 1]))[1]

    def in_the_way_of(self, poses: Vertices) -> np.ndarray:
        """By pose, whether a vehicle there might keep another from any of these."""
        taken = np.zeros(len(self.lane_spots))
        taken[self.spots[poses]] = 1
        return (taken + self.near @ taken + self.zones.sum(axis=1) > 0)[self.spots]


def lay_track(
    paths: GuidePaths,
    limits: Limits,
    footprint: Footprint,
    zones: Sequence[Zone],
    goals: list[int],
    parking: list[int],
    *,
    traffic: bool = True,
    waits_on_edges: bool = True,
) -> Track:
    """Raises `InTheWayError` where a parked vehicle would block others."""
    zone_edges = np.array([paths.edges_of(zone) for zone in zones], bool).reshape(len(zones), len(paths.edges))
    zoned = zone_edges.any(axis=0)
    halved = np.asarray(zone_edges[[zone.edges is not None for zone in zones]].any(axis=0))
    if waits_on_edges:
        kept: list[Any] = [
            goals,
            paths.origins[zoned],
            paths.destinations[zoned],
            *(paths.numbers(z.nodes) for z in zones),
        ]
        lanes = cut(paths, footprint.diameter, np.concatenate(kept), halved)
    else:
        lanes = cut(paths, np.inf, np.arange(paths.size), np.zeros_like(halved))
    places, stays = lanes.spot_of[parking], np.zeros(len(lanes.nodes))
    stays[lanes.spot_of[goals]], stays[places] = 1, 3
    members, spurs = _zone_spots(lanes, zones, zone_edges), resting.spurs(lanes, places, lanes.spot_of[goals])
    resting.check_zones(paths, lanes, zones, members, spurs)

    poses, pairs, count = poses_of(lanes, places), np.zeros((0, 2), int), len(lanes.nodes)
    if traffic and footprint.diameter:
        turning_spots = poses.spots[poses.origins] + count * _needs_room(lanes, poses, stays)
        taken = [shapes.on_spots(lanes, poses, footprint, turning_spots), shapes.on_pieces(lanes, footprint)]
        found = nearness(lanes, np.concatenate(taken), footprint, stays)
        resting.check_clear(paths, lanes, found, spurs, footprint)
        pairs = np.vstack([found.pairs, found.pairs[:, ::-1]])
    # Nobody reverses where a parked vehicle may close the way.
    closed = pairs[np.isin(pairs[:, 0], places), 1] % count
    poses = poses.only(~(reverses(lanes, poses) & np.isin(poses.spots[poses.origins], closed)))

    junctions = np.unique(pairs[pairs >= count]) - count
    poses, is_turning = poses.split(junctions, _needs_room(lanes, poses, stays))
    lane_spots, speeds, bends = (
        np.append(np.arange(count), junctions),
        profile(lanes, limits),
        _bends(lanes, poses, limits),
    )
    times = speeds.most_times(limits, poses.came_by[poses.origins], poses.pieces, bends)
    return Track(
        lanes=lanes,
        footprint=footprint,
        limits=limits,
        profile=speeds,
        poses=poses,
        graph=Graph(len(poses.spots), poses.origins, poses.destinations, *times),
        spots=np.where(is_turning, count + np.searchsorted(junctions, poses.spots), poses.spots),
        bends=bends,
        lane_spots=lane_spots,
        near=_near(np.where(pairs < count, pairs, count + np.searchsorted(junctions, pairs - count)), lane_spots),
        zones=members[lane_spots],
        capacities=[zone.vehicles for zone in zones],
    )


def for_largest_footprint(track_for: Callable[[Footprint], Track]) -> Track:
    """The usual one, or else the largest below it, in whole centimetres, with which parking is in nobody's way."""
    fitting, low, high = None, 0, round(100 * USUAL_FOOTPRINT.diameter)
    size = high
    while low < high:
        try:
            fitting, low = track_for(Footprint(size / 100)), size
        except resting.InTheWayError:
            high = size - 1
        size = (low + high + 1) // 2
    return fitting or track_for(Footprint(0.0))


def _relation(first: np.ndarray, second: np.ndarray, shape: tuple[int, int]) -> csr_array:
    return csr_array((np.ones(len(first)), (first, second)), shape=shape)


def _near(pairs: np.ndarray, lane_spots: np.ndarray) -> csr_array:
    """Whoever holds a turning spot counts as holding its junction."""
    itself, shape = eye_array(len(lane_spots), format="csr"), (len(lane_spots), len(lane_spots))
    holds = itself + _relation(np.arange(len(lane_spots)), lane_spots, shape)
    near = (holds @ (itself + _relation(pairs[:, 0], pairs[:, 1], shape)) @ holds.T).sign() - itself
    near.eliminate_zeros()
    return near


def _needs_room(lanes: Lanes, poses: Poses, stays: np.ndarray) -> np.ndarray:
    """By move, whether it turns at a junction that other vehicles may only pass."""
    (starting, ending), spots = shapes.headings(lanes), poses.spots[poses.origins]
    turns = angles(ending[poses.headed_by[poses.origins]], starting[poses.pieces]) > _GENTLE
    return turns & (lanes.degrees[spots] > 2) & (stays[spots] == 0)


def _bends(lanes: Lanes, poses: Poses, limits: Limits) -> Records:
    """By move, the corner at its start. Those within a lane are part of the profile."""
    corners, headed_by = lanes.tape.smooth, poses.headed_by[poses.origins]
    before, after = (
        corners.chords_to(lanes.pieces["end"])[headed_by],
        corners.chords_from(lanes.pieces["start"])[poses.pieces],
    )
    is_corner = (poses.spots[poses.origins] < lanes.junctions) & (headed_by >= 0)
    is_corner &= lanes.tape.paths.has_heading[lanes.last_edges[poses.pieces]]
    turns = angles(corners.headings[before], corners.headings[after]) * is_corner
    return limits.bends(turns, corners.lengths[before], corners.lengths[after])


def _zone_spots(lanes: Lanes, zones: Sequence[Zone], zone_edges: np.ndarray) -> csr_array:
    """Spots × zones. A vehicle holds one of a zone's spots for as long as it is in the zone."""
    origins, destinations = lanes.pieces["origin"], lanes.pieces["destination"]
    members = np.zeros((len(zones), len(lanes.nodes)), bool)
    for zone, edges, spots in zip(zones, zone_edges, members):
        pieces = edges[lanes.last_edges]
        spots[lanes.spot_of[lanes.tape.paths.numbers(zone.nodes)]] = True
        spots[destinations[pieces & (destinations >= lanes.junctions)]] = True
        spots[destinations[pieces & ~spots[origins]]] = True
    return csr_array(members.T.astype(float))
