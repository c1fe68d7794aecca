"""All lanes laid end to end, so that one number says where a point is on any of them."""

from functools import cached_property

import numpy as np

from agvgym.core.data.polylines import essential
from agvgym.plant.problem.lines import angles, ranges, unit
from agvgym.plant.problem.parts import STRAYING
from agvgym.plant.problem.paths import GuidePaths

HAIR = 1e-7  # metres
_GAP = 1.0  # between two lanes
_SLOPPY = STRAYING / 2  # a vehicle smooths out any kink that is smaller


class Tape:
    """A *position* on it is in metres as drawn. An edge without a heading takes one metre."""

    def __init__(self, paths: GuidePaths, lanes: list[list[int]]) -> None:
        self.paths, self.edges = paths, np.array([edge for lane in lanes for edge in lane], int)
        counts = np.array(list(map(len, lanes)), int)
        self.lanes = np.arange(len(lanes)).repeat(counts)  # like `edges`, `starts` and `ends`, by each edge's turn
        self.lengths = np.where(paths.has_heading, paths.lines.lengths, 1)[self.edges]
        self.ends = self.lengths.cumsum() + _GAP * self.lanes
        self.starts = self.ends - self.lengths
        self.lane_starts, self.lane_ends = self.starts[counts.cumsum() - counts], self.ends[counts.cumsum() - 1]

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The edge that leads to each, and the share of it."""
        turns = np.searchsorted(self.ends, positions - HAIR)
        shares = (positions - self.starts[turns]) / self.lengths[turns]
        return self.edges[turns], np.where(positions > self.ends[turns] - HAIR, 1, shares)

    @cached_property
    def drawn(self) -> "Corners":
        """Without the points at which a lane runs straight on."""
        lines = self.paths.lines
        turns, corners = ranges(lines.firsts[self.edges], lines.firsts[self.edges + 1])
        kept = (lines.shares[corners] > 0) | (np.diff(self.lanes[turns], prepend=-1) > 0)
        turns, corners = turns[kept], corners[kept]
        positions = self.starts[turns] + lines.shares[corners] * self.lengths[turns]
        every = Corners(positions, lines.corners[corners], self.lanes[turns])
        return every.only(every.is_end | (every.bends > HAIR))

    @cached_property
    def smooth(self) -> "Corners":
        """Also without small kinks."""
        return self.drawn.only(essential(self.drawn.points, self.drawn.is_end, _SLOPPY))


class Corners:
    """The lanes as polylines. Both ends of a lane count as corners."""

    def __init__(self, positions: np.ndarray, points: np.ndarray, lanes: np.ndarray) -> None:
        self.positions, self.points, self.lanes = positions, points, lanes
        self.is_end = (np.diff(lanes, prepend=-1) != 0) | (np.diff(lanes, append=-1) != 0)
        # Of the chord that starts at each:
        self.headings, self.lengths = unit(np.diff(points, append=0)), np.diff(positions, append=0)
        self.bends = angles(np.roll(self.headings, 1), self.headings) * ~self.is_end

    def only(self, kept: np.ndarray) -> "Corners":
        return Corners(self.positions[kept], self.points[kept], self.lanes[kept])

    def at(self, positions: np.ndarray) -> np.ndarray:
        return np.interp(positions, self.positions, self.points)

    def chords_from(self, positions: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.positions, positions + HAIR) - 1

    def chords_to(self, positions: np.ndarray) -> np.ndarray:
        return np.searchsorted(self.positions, positions - HAIR) - 1


def divide(pieces: np.ndarray, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cut pieces of the tape further, at those positions. Returns each part's piece, start and end."""
    positions = np.sort(positions)
    owners = np.searchsorted(pieces["end"], positions).clip(0, len(pieces) - 1)
    is_new = (positions > pieces["start"][owners] + HAIR) & (positions < pieces["end"][owners] - HAIR)
    ends = np.sort(np.append(pieces["end"], positions[is_new & (np.diff(positions, prepend=-1) > HAIR)]))
    owners = np.searchsorted(pieces["end"], ends)
    return owners, np.maximum(np.append(0, ends[:-1]), pieces["start"][owners]), ends
