"""The lines along which edges run. Points and directions are complex numbers."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np


class Lines:
    """A polyline for each edge. A *share* is a part of its length, from 0 to 1."""

    def __init__(self, lines: Sequence[Sequence[complex]]) -> None:
        counts = np.array([len(line) for line in lines], int)
        self.corners = np.array([point for line in lines for point in line], complex)
        self.firsts, self.edges = np.append(0, counts.cumsum()), np.arange(len(lines)).repeat(counts)
        chords = np.where(np.diff(self.edges, prepend=-1), 0, abs(np.diff(self.corners, prepend=0)))
        self.lengths = np.bincount(self.edges, chords, len(lines))
        reach = chords.cumsum() - chords.cumsum()[self.firsts[self.edges]]
        self.shares = (reach / self.lengths[self.edges].clip(1e-300)).clip(0, 1)
        self.shares[self.firsts[1:] - 1] = 1
        self._keys = 2 * self.edges + self.shares

    def __getitem__(self, edge: int) -> np.ndarray:
        return self.corners[self.firsts[edge] : self.firsts[edge + 1]]

    @cached_property
    def directions(self) -> np.ndarray:
        """By corner, that of the chord which starts there."""
        return unit(np.diff(self.corners, append=0))

    def at(self, edges: np.ndarray, shares: np.ndarray | float) -> np.ndarray:
        return np.interp(2 * edges + shares, self._keys, self.corners) if len(edges) else np.zeros(0, complex)

    def chords(self, edges: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first corner of the first chord between two shares, and the last corner of the last."""
        first = np.minimum(np.searchsorted(self._keys, 2 * edges + starts, "right") - 1, self.firsts[edges + 1] - 2)
        return first, np.maximum(np.searchsorted(self._keys, 2 * edges + ends), first + 1)


def unit(vectors: np.ndarray) -> np.ndarray:
    """Of length 1, or 0."""
    return vectors / abs(vectors).clip(1e-300)


def angles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Between directions, from 0 to π. It is 0 where one of them is."""
    return abs(np.angle(second * first.conj() + 0.0))


def ranges(starts: np.ndarray | int, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For all numbers in the ranges: which range, and the number."""
    owners = np.arange(len(ends)).repeat(ends - starts)
    return owners, np.arange(len(owners)) + (ends - (ends - starts).cumsum())[owners]
