"""A *pose* is a spot, with the piece by which a vehicle came. So a *move* from one pose to the next knows its turn."""

from dataclasses import dataclass, replace

import numpy as np

from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.track.lanes import Lanes


@dataclass(frozen=True, eq=False)
class Poses:
    # By pose, in rising order of the spots. On a parking place the first has come by no piece, which is -1.
    spots: np.ndarray
    came_by: np.ndarray
    headed_by: np.ndarray  # the piece that gave it its heading. After a lift, that is an earlier one
    # By move, in rising order of the origins:
    origins: np.ndarray
    destinations: np.ndarray
    pieces: np.ndarray

    def only(self, moves: np.ndarray) -> "Poses":
        return replace(
            self, origins=self.origins[moves], destinations=self.destinations[moves], pieces=self.pieces[moves]
        )

    def split(self, spots: np.ndarray, turns: np.ndarray) -> tuple["Poses", np.ndarray]:
        """Give each pose on those spots a twin, which takes over the moves that are `turns`.

        Also returns which poses are twins.
        """
        counts = 1 + np.isin(self.spots, spots)
        (former, is_twin), firsts = ranges(0, counts), counts.cumsum() - counts
        moves, to_twin = ranges(0, counts[self.destinations])
        origins = (firsts[self.origins] + turns * (counts[self.origins] - 1))[moves]
        ranked = origins.argsort(kind="stable")
        arcs = origins, firsts[self.destinations[moves]] + to_twin, self.pieces[moves]
        poses = Poses(self.spots[former], self.came_by[former], self.headed_by[former], *arcs).only(ranked)
        return poses, is_twin > 0


def poses_of(lanes: Lanes, places: np.ndarray) -> Poses:
    """`places` are the spots for parking. Nobody reverses within a lane."""
    pieces, has_heading = lanes.pieces, lanes.tape.paths.has_heading[lanes.last_edges]
    headed, rides = np.flatnonzero(has_heading), _rides(lanes, has_heading, places)
    came_by = np.concatenate([np.full(len(places), -1), headed, rides[:, 0]])
    headed_by = np.concatenate([np.full(len(places), -1), headed, rides[:, 1]])
    spots = np.append(places, pieces["destination"][came_by[len(places) :]])
    ranked = spots.argsort(kind="stable")
    spots, came_by, headed_by = spots[ranked], came_by[ranked], headed_by[ranked]

    leaving = np.lexsort([pieces["destination"], pieces["origin"]])
    origins, taken = ranges(*np.searchsorted(pieces["origin"][leaving], [spots, spots + 1]))
    taken, keys = leaving[taken], came_by * (len(pieces) + 1) + headed_by
    wanted = taken * (len(pieces) + 1) + np.where(has_heading[taken], taken, headed_by[origins])
    destinations = keys.argsort()[np.searchsorted(keys, wanted, sorter=keys.argsort())]
    poses = Poses(spots, came_by, headed_by, origins, destinations, taken)
    return poses.only(~reverses(lanes, poses) | (spots[origins] < lanes.junctions))


def reverses(lanes: Lanes, poses: Poses) -> np.ndarray:
    """By move, whether it leads back along the line that the vehicle came by."""
    came_by, tape = poses.came_by[poses.origins], lanes.tape
    first_edges = tape.edges[np.searchsorted(tape.ends, (lanes.pieces["start"] + 1e-6)[poses.pieces])]
    return (came_by >= 0) & (tape.paths.opposites[lanes.last_edges[came_by]] == first_edges)


def _rides(lanes: Lanes, has_heading: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Pairs of a piece without a heading, and one whose heading a vehicle may have on it."""
    origins, destinations = lanes.pieces["origin"], lanes.pieces["destination"]
    lifts = np.flatnonzero(~has_heading)
    entries = np.flatnonzero(has_heading & np.isin(destinations, origins[lifts])).tolist()
    fringe = [(int(destinations[piece]), piece) for piece in entries] + [(place, -1) for place in places.tolist()]
    rides: set[tuple[int, int]] = set()
    while fringe:
        spot, heading = fringe.pop()
        for lift in lifts[origins[lifts] == spot].tolist():
            if (lift, heading) not in rides:
                rides.add((lift, heading))
                fringe.append((int(destinations[lift]), heading))
    return np.array(sorted(rides), int).reshape(-1, 2)
