"""Guide paths as a graph of driving times."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph, csr_array

from agvgym.errors import unknown
from agvgym.plant.problem.parts import Edge, Node


@dataclass(frozen=True, eq=False)
class GuidePaths:
    """Nodes are numbered as they are listed. Edges are sorted by their origins, and then their destinations."""

    index: dict[str, int]
    points: np.ndarray  # nodes × (x, y)
    origins: np.ndarray
    destinations: np.ndarray
    times: np.ndarray

    @staticmethod
    def of(nodes: Sequence[Node], edges: Sequence[Edge], speed: float) -> "GuidePaths":
        index = {node.name: number for number, node in enumerate(nodes)}
        if len(index) < len(nodes):
            raise ValueError(f"nodes: {Counter(node.name for node in nodes).most_common(1)[0][0]!r} is listed twice")
        times: dict[tuple[int, int], float] = {}
        for number, edge in enumerate(edges):
            for name in edge.origin, edge.destination:
                if name not in index:
                    raise ValueError(f"edges[{number}]: {unknown('node', name, index)}")
            start, end = ends = index[edge.origin], index[edge.destination]
            length = edge.length or math.dist((nodes[start].x, nodes[start].y), (nodes[end].x, nodes[end].y))
            fault = "leads nowhere" if start == end else "is listed twice" if ends in times else None
            if fault or not length:
                fault = fault or "joins two nodes at one point, so it needs a length"
                raise ValueError(f"edges[{number}]: the edge from {edge.origin!r} to {edge.destination!r} {fault}")
            times[ends] = length / min(speed, edge.speed or speed)
        ranked, points = sorted(times), np.array([(node.x, node.y) for node in nodes])
        origins, destinations = np.array(ranked, int).reshape(-1, 2).T
        return GuidePaths(index, points, origins, destinations, np.array([times[ends] for ends in ranked]))

    @property
    def names(self) -> list[str]:
        return list(self.index)

    def numbers(self, names: Sequence[str]) -> list[int]:
        return [self.index[name] for name in names]

    def graph(self, barriers: Sequence[int] = ()) -> csr_array:
        """Without the edges that leave the barriers, so that a way may end at one but not pass it."""
        kept, size = ~np.isin(self.origins, barriers), len(self.index)
        return csr_array((self.times[kept], (self.origins[kept], self.destinations[kept])), shape=(size, size))

    def times_to(self, goals: Sequence[Sequence[int]], barriers: Sequence[int] = ()) -> np.ndarray:
        """Goals × nodes: the least driving to any node of a goal. A way may begin or end at a barrier."""
        backwards, leaving = self.graph(barriers).T.tocsr(), np.isin(self.origins, barriers)
        starts, nexts, first_times = self.origins[leaving], self.destinations[leaving], self.times[leaving]
        table = np.empty((len(goals), len(self.index)))
        for row, nodes in zip(table, goals):
            row[:] = csgraph.dijkstra(backwards, indices=nodes, min_only=True)
            np.minimum.at(row, starts, first_times + row[nexts])
        return table

    def parts(self, barriers: Sequence[int] = ()) -> np.ndarray:
        """A label for each node, shared by those that can reach each other."""
        return csgraph.connected_components(self.graph(barriers), connection="strong")[1]
