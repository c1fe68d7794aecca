"""Cutting guide paths into *pieces* between *spots*, so that it no longer matters how they were drawn.

A *lane* runs from one junction to the next, through any nodes that only continue it. It is cut evenly into pieces
no shorter than the clearance, so that vehicles on neighbouring spots are clear of each other.
"""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate

import numpy as np

from agvgym.plant.problem.parts import SLIGHT_BEND
from agvgym.plant.problem.paths import GuidePaths

_SHORTEST_PIECE = 0.5  # metres
_MOST_PIECES = 200_000
_BENT = 1.05  # on a curve, spots are nearer to each other than the piece between them is long
_SHORT_SPUR = 3  # pieces. A dead end below that is left whole, and so can serve as a side bay
_DIGITS = 10  # of a piece's time, which then is the same to the last bit in any drawing
_HAIR = 1e-9

# The end of a straight stretch: a node that a lane passes, or a spot. Times count from the start of the lane.
MARK = np.dtype([("edge", int), ("share", float), ("time", float), ("loaded_time", float)])
PIECE = np.dtype(
    [
        *((name, int) for name in ("origin", "destination", "first_mark", "last_mark", "lane_mark")),
        *((name, float) for name in ("time", "loaded_time")),
    ]
)


@dataclass(frozen=True, eq=False)
class Lanes:
    spot_of: np.ndarray  # by node; -1 where a lane only passes it
    nodes: np.ndarray  # by spot, the node that it is on or nearest to
    points: np.ndarray  # spots × (x, y)
    junctions: int  # the first so many spots are on nodes; the others lie within lanes
    pieces: np.ndarray  # one-way, sorted by their origins. `lane_mark` is the first mark of the whole lane
    marks: np.ndarray

    def neighbours(self) -> np.ndarray:
        """Two rows: the pairs of spots that a piece joins, the lower first."""
        return np.unique(np.sort([self.pieces["origin"], self.pieces["destination"]], axis=0), axis=1)

    def degrees(self) -> np.ndarray:
        return np.bincount(self.neighbours().ravel(), minlength=len(self.nodes))


def as_drawn(paths: GuidePaths) -> Lanes:
    """Each node is a spot, and each edge a piece."""
    nodes, edges = np.arange(paths.size), np.arange(len(paths.times))
    times = paths.times, paths.loaded_times
    pieces = np.rec.fromarrays([paths.origins, paths.destinations, edges, edges, edges, *times], dtype=PIECE)
    marks = np.rec.fromarrays([edges, np.ones(len(edges)), *times], dtype=MARK)
    return Lanes(nodes, nodes, paths.points, paths.size, np.asarray(pieces), np.asarray(marks))


def cut(paths: GuidePaths, clearance: float, kept: list[int]) -> Lanes:
    """The nodes that are `kept` stay spots."""
    return _Cutter(paths, clearance, kept).lanes()


class _Cutter:
    def __init__(self, paths: GuidePaths, clearance: float, kept: list[int]) -> None:
        self.paths, self.lengths = paths, np.hypot(*paths.spans.T).tolist()
        self.step = max(clearance, _SHORTEST_PIECE, math.fsum(self.lengths) / _MOST_PIECES)
        self.origins, self.destinations = paths.origins.tolist(), paths.destinations.tolist()
        self.corners, self.is_lift = paths.points.tolist(), paths.is_lift.tolist()
        self.times = paths.times.tolist(), paths.loaded_times.tolist()
        self.exits, self.entries = defaultdict[int, dict[int, int]](dict), defaultdict[int, dict[int, int]](dict)
        for edge, (origin, destination) in enumerate(zip(self.origins, self.destinations)):
            self.exits[origin][destination] = self.entries[destination][origin] = edge
        junctions = {*kept, *(node for node in range(paths.size) if not self._only_continues(node))}
        # In order of place, since the planner breaks ties by these numbers.
        self.nodes = sorted(junctions, key=lambda node: (*self.corners[node], paths.levels[node], paths.names[node]))
        self.spot_of = {node: spot for spot, node in enumerate(self.nodes)}
        self.points = [self.corners[node] for node in self.nodes]
        self.within: dict[tuple[int, int], int] = {}  # both directions of a lane share its spots
        self.pieces: list[tuple[float, ...]] = []
        self.marks: list[tuple[float, ...]] = []

    def lanes(self) -> Lanes:
        for node in list(self.spot_of):
            for edges in sorted(self._lanes_from(node), key=lambda edges: self.spot_of[self.destinations[edges[-1]]]):
                self._cut(edges)
        spot_of, pieces = np.full(self.paths.size, -1), np.array(self.pieces, PIECE)
        spot_of[list(self.spot_of)] = list(self.spot_of.values())
        pieces = pieces[np.lexsort([pieces["destination"], pieces["origin"]])]
        spots = np.array(self.nodes), np.array(self.points)
        return Lanes(spot_of, *spots, len(self.spot_of), pieces, np.array(self.marks, MARK))

    def _only_continues(self, node: int) -> bool:
        exits, entries = self.exits[node], self.entries[node]
        sides = list(exits.keys() | entries.keys())
        if len(sides) != 2 or len(exits) != len(entries):
            return False
        if any(self.is_lift[edge] or not self.lengths[edge] for edge in (*exits.values(), *entries.values())):
            return False
        (x, y), (u, v) = (np.subtract(self.corners[side], self.corners[node]) for side in sides)
        return math.degrees(abs(math.atan2(x * v - y * u, -x * u - y * v))) < SLIGHT_BEND - 1e-6

    def _lanes_from(self, node: int) -> Iterator[list[int]]:
        for edge in self.exits[node].values():
            edges = [edge]
            while (here := self.destinations[edges[-1]]) not in self.spot_of:
                edges += [onward for side, onward in self.exits[here].items() if side != self.origins[edges[-1]]]
            yield edges

    def _count(self, edges: list[int], length: float) -> int:
        ends = self.origins[edges[0]], self.destinations[edges[-1]]
        is_straight = length <= (1 + _HAIR) * math.dist(*(self.corners[end] for end in ends))
        count = int(length / (self.step if is_straight else _BENT * self.step) + _HAIR)
        is_spur = any(len(self.exits[end].keys() | self.entries[end].keys()) == 1 for end in ends)
        if self.is_lift[edges[0]] or (is_spur and count < _SHORT_SPUR):
            return 1
        return max(count, 3 if ends[0] == ends[1] else 1)

    def _cut(self, edges: list[int]) -> None:
        nodes = [self.origins[edges[0]], *(self.destinations[edge] for edge in edges)]
        reach = [0.0, *accumulate(self.lengths[edge] for edge in edges)]
        clocks = [[0.0, *accumulate(times[edge] for edge in edges)] for times in self.times]
        length = math.fsum(self.lengths[edge] for edge in edges)
        count, lane_mark, origin, passed = self._count(edges, length), len(self.marks), self.spot_of[nodes[0]], 0
        lane, is_forward = min(nodes[:2], nodes[:-3:-1]), nodes[:2] < nodes[:-3:-1]
        before: tuple[float, ...] = 0.0, 0.0

        def mark(at: int, share: float) -> tuple[float, ...]:
            times = [clock[at] + share * (clock[at + 1] - clock[at]) for clock in clocks]
            self.marks.append((edges[at], share, *times))
            return tuple(times)

        for number in range(1, count + 1):
            at, share, first_mark = len(edges) - 1, 1.0, len(self.marks)
            if number < count:
                along = length * number / count
                at = bisect_left(reach, along - _HAIR) - 1
                share = 1.0 if reach[at + 1] < along + _HAIR else (along - reach[at]) / self.lengths[edges[at]]
            for earlier in range(passed, at):
                mark(earlier, 1.0)
            times, passed = mark(at, share), at + (share == 1)
            key = lane[0] * self.paths.size + lane[1], number if is_forward else count - number
            spot = self.spot_of[nodes[-1]] if number == count else self._spot(key, nodes[at], nodes[at + 1], share)
            spans = [max(round(now - then, _DIGITS), 10.0**-_DIGITS) for now, then in zip(times, before)]
            self.pieces.append((origin, spot, first_mark, len(self.marks) - 1, lane_mark, *spans))
            origin, before = spot, times

    def _spot(self, key: tuple[int, int], start: int, end: int, share: float) -> int:
        if key not in self.within:
            self.within[key] = len(self.nodes)
            self.nodes.append(start if share < 0.5 else end)
            self.points.append([a + share * (b - a) for a, b in zip(self.corners[start], self.corners[end])])
        return self.within[key]
