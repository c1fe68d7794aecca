"""Shortest ways in a graph of driving times."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

Vertices = Sequence[int] | np.ndarray


@dataclass(frozen=True, eq=False)
class Graph:
    """Its arcs are sorted by their origins. A way may begin or end at a *barrier*, but not pass it."""

    size: int
    origins: np.ndarray
    destinations: np.ndarray
    times: np.ndarray
    loaded_times: np.ndarray

    def matrix(self, barriers: Vertices = (), loaded: bool = False) -> csr_array:
        """Of arcs that join the same two vertices it has the quickest. An infinite time closes an arc."""
        times = self.loaded_times if loaded else self.times
        arcs = np.flatnonzero(~np.isin(self.origins, barriers) & np.isfinite(times))
        arcs = arcs[times[arcs].argsort(kind="stable")]
        arcs = arcs[np.unique(self.origins[arcs] * self.size + self.destinations[arcs], return_index=True)[1]]
        return csr_array((times[arcs], (self.origins[arcs], self.destinations[arcs])), shape=(self.size, self.size))

    def times_to(self, goals: Sequence[Vertices], barriers: Vertices = (), loaded: bool = False) -> np.ndarray:
        """Goals × vertices: the least time to any vertex of a goal."""
        backwards, leaving = self.matrix(barriers, loaded).T.tocsr(), np.isin(self.origins, barriers)
        starts, nexts = self.origins[leaving], self.destinations[leaving]
        first_times = (self.loaded_times if loaded else self.times)[leaving]
        table = np.empty((len(goals), self.size))
        for row, vertices in zip(table, goals):
            row[:] = csgraph.dijkstra(backwards, indices=vertices, min_only=True)
            np.minimum.at(row, starts, first_times + row[nexts])
        return table

    def times_from(self, start: int, barriers: Vertices = ()) -> np.ndarray:
        return csgraph.dijkstra(self.matrix(np.setdiff1d(barriers, [start])), indices=start)

    def way(self, start: int, ends: Vertices, barriers: Vertices = ()) -> list[int]:
        """To the nearest of the ends."""
        matrix = self.matrix(np.setdiff1d(barriers, [start]))
        times, before = csgraph.dijkstra(matrix, indices=start, return_predecessors=True)
        way = [int(ends[times[ends].argmin()])]
        while way[-1] != start:
            way.append(int(before[way[-1]]))
        return way[::-1]

    def parts(self, barriers: Vertices = ()) -> np.ndarray:
        """A label for each vertex, shared by those that can reach each other."""
        return csgraph.connected_components(self.matrix(barriers), connection="strong")[1]

    def stays_connected(self, needed: Vertices, barriers: Vertices) -> bool:
        """Whether those vertices all reach each other, and each barrier can be reached from them and left to them."""
        labels = self.parts(barriers)
        inside = labels == labels[needed[0]]
        entered, left = self.destinations[inside[self.origins]], self.origins[inside[self.destinations]]
        return bool(inside[needed].all() and np.isin(barriers, entered).all() and np.isin(barriers, left).all())

    def part_with(self, vertices: Vertices, barriers: Vertices = ()) -> np.ndarray:
        """The vertices of the part that holds the most of these."""
        labels = self.parts(barriers)
        return np.flatnonzero(labels == np.bincount(labels[vertices]).argmax())
