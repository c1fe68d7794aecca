"""Cutting guide paths into *pieces* between *spots*, so that it no longer matters how they were drawn.

A *lane* runs from one junction to the next, through any nodes that only continue it. It is cut evenly into pieces
no shorter than a vehicle, so that vehicles on neighbouring spots are clear of each other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvgym.core.kernels.records import table
from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.tape import HAIR, Tape, divide

_SHORTEST_PIECE = 0.5  # metres
_MOST_PIECES = 200_000
_BENT = 1.05  # on a curve, spots are nearer to each other than the piece between them is long
_SHORT_SPUR = 3  # pieces. A dead end below that is left whole, and so can serve as a side bay

PIECE = np.dtype([("origin", int), ("destination", int), ("start", float), ("end", float)])
# A place that a history names: a node that a piece passes, or its end. Times are at full speed, from the piece's start.
MARK = np.dtype([("piece", int), ("edge", int), ("share", float), ("time", float), ("loaded_time", float)])


@dataclass(frozen=True, eq=False)
class Lanes:
    tape: Tape
    spot_of: np.ndarray  # by node; -1 where a lane only passes it
    nodes: np.ndarray  # by spot, the node that it is on or nearest to
    junctions: int  # the first so many spots are on nodes; the others lie within lanes
    pieces: np.ndarray  # one-way, in their order on the tape

    @cached_property
    def neighbours(self) -> np.ndarray:
        """Two rows: the pairs of spots that a piece joins, the lower first."""
        return _pairs(self.pieces["origin"], self.pieces["destination"])

    @cached_property
    def degrees(self) -> np.ndarray:
        return np.bincount(self.neighbours.ravel(), minlength=len(self.nodes))

    @cached_property
    def last_edges(self) -> np.ndarray:
        """By piece."""
        return self.tape.locate(self.pieces["end"])[0]

    @cached_property
    def marks(self) -> np.ndarray:
        """A history tells parallel edges apart by a place within them, so those have one at their middle."""
        tape, paths = self.tape, self.tape.paths
        middles = ((tape.starts + tape.ends) / 2)[paths.ranks[tape.edges] > 0]
        owners, starts, ends = divide(self.pieces, np.append(tape.ends, middles))
        edges, shares = tape.locate(ends)
        marks = table(MARK, piece=owners, edge=edges, share=shares)
        parts = (ends - starts) / np.where(paths.has_heading, paths.lines.lengths, 1)[edges]
        for key, times in ("time", paths.times), ("loaded_time", paths.loaded_times):
            sums = np.append(0, (parts * times[edges]).cumsum())
            marks[key] = sums[1:] - sums[np.searchsorted(owners, owners)]
        return marks

    @cached_property
    def first_marks(self) -> np.ndarray:
        """By piece, and then the end."""
        return np.searchsorted(self.marks["piece"], np.arange(len(self.pieces) + 1))


def cut(paths: GuidePaths, size: float, kept: np.ndarray, halved: np.ndarray) -> Lanes:
    """The nodes that are `kept` stay spots. The edges that are `halved` get a spot within them."""
    nodes = np.flatnonzero(~_only_continues(paths) | np.isin(np.arange(paths.size), kept))
    # In order of place, since the planner breaks ties by these numbers.
    nodes = nodes[np.lexsort([paths.levels[nodes], paths.points[nodes].imag, paths.points[nodes].real])]
    spot_of = np.full(paths.size, -1)
    spot_of[nodes] = np.arange(len(nodes))
    tape = Tape(paths, lanes := _lanes(paths, spot_of))
    firsts, lasts = np.array([(lane[0], lane[-1]) for lane in lanes], int).T
    origins, destinations = spot_of[paths.origins[firsts]], spot_of[paths.destinations[lasts]]

    # Both directions of a lane share the spots of the one that comes first.
    lane_of = np.full(len(paths.edges) + 1, len(lanes))
    lane_of[firsts] = np.arange(len(lanes))
    leaders = np.minimum(np.arange(len(lanes)), lane_of[paths.opposites[lasts]])
    counts = _counts(
        tape, size, origins, destinations, halved[firsts] | np.append(halved, False)[paths.opposites[firsts]]
    )
    counts = np.where(paths.has_heading[firsts], counts, 1)[leaders]
    inner = (counts - 1) * (leaders == np.arange(len(lanes)))
    lane, step = ranges(0, counts)

    def spots(steps: np.ndarray) -> np.ndarray:
        along = np.where(leaders[lane] == lane, steps, counts[lane] - steps)
        within = len(nodes) + (inner.cumsum() - inner)[leaders[lane]] + along - 1
        return np.select([steps == 0, steps == counts[lane]], [origins[lane], destinations[lane]], within)

    def positions(steps: np.ndarray) -> np.ndarray:
        return tape.lane_starts[lane] + (tape.lane_ends - tape.lane_starts)[lane] * steps / counts[lane]

    pieces = table(
        PIECE, origin=spots(step), destination=spots(step + 1), start=positions(step), end=positions(step + 1)
    )
    edges, shares = tape.locate(pieces["end"])
    nearest = np.append(nodes, np.zeros(inner.sum(), int))
    nearest[pieces["destination"]] = np.where(shares < 0.5, paths.origins[edges], paths.destinations[edges])
    return Lanes(tape, spot_of, nearest, len(nodes), pieces)


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.array(np.divmod(np.unique(np.minimum(first, second) * 2**31 + np.maximum(first, second)), 2**31))


def _only_continues(paths: GuidePaths) -> np.ndarray:
    """By node, whether one lane runs through it: one way, or both ways on the same line."""

    def touching(edges: np.ndarray) -> np.ndarray:
        return np.bincount(np.append(paths.origins[edges], paths.destinations[edges]), minlength=paths.size)

    exits, entries = (np.bincount(ends, minlength=paths.size) for ends in (paths.origins, paths.destinations))
    sides = np.bincount(_pairs(paths.origins, paths.destinations).ravel(), minlength=paths.size)
    is_single = (exits == 1) | ((exits == 2) & (touching(paths.opposites >= 0) == 4))
    return (sides == 2) & (exits == entries) & is_single & (touching(~paths.has_heading) == 0)


def _lanes(paths: GuidePaths, spot_of: np.ndarray) -> list[list[int]]:
    """The edges of each, in the order of the junctions that they join."""
    exits = np.searchsorted(paths.origins, paths.destinations)
    following = np.where(spot_of[paths.destinations] < 0, exits + (exits == paths.opposites), -1).tolist()
    lanes = [[edge] for edge in np.flatnonzero(spot_of[paths.origins] >= 0).tolist()]
    for lane in lanes:
        while (edge := following[lane[-1]]) >= 0:
            lane.append(edge)
    starts, ends = spot_of[paths.origins].tolist(), spot_of[paths.destinations].tolist()
    return sorted(lanes, key=lambda lane: (starts[lane[0]], ends[lane[-1]]))


def _counts(tape: Tape, size: float, origins: np.ndarray, destinations: np.ndarray, halved: np.ndarray) -> np.ndarray:
    """By lane, the number of its pieces."""
    lengths = tape.lane_ends - tape.lane_starts
    step = max(size, _SHORTEST_PIECE, lengths.sum() / _MOST_PIECES)
    is_straight = lengths <= abs(tape.drawn.at(tape.lane_ends) - tape.drawn.at(tape.lane_starts)) + HAIR
    counts = ((lengths + HAIR) / np.where(is_straight, step, _BENT * step)).astype(int)
    sides, is_ring = np.bincount(_pairs(origins, destinations).ravel()), origins == destinations
    counts[((sides[origins] == 1) | (sides[destinations] == 1)) & (counts < _SHORT_SPUR)] = 1
    return np.maximum(counts, np.select([is_ring & np.isfinite(size), halved], [3, 2], 1))
