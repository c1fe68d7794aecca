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
        kept, times = ~np.isin(self.origins, barriers), self.loaded_times if loaded else self.times
        return csr_array((times[kept], (self.origins[kept], self.destinations[kept])), shape=(self.size, self.size))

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

    def part_with(self, vertices: Vertices, barriers: Vertices = ()) -> np.ndarray:
        """The vertices of the part that holds the most of these."""
        labels = self.parts(barriers)
        return np.flatnonzero(labels == np.bincount(labels[vertices]).argmax())
