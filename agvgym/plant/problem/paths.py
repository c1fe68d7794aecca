"""Guide paths as they were drawn."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from agvgym.errors import unknown
from agvgym.plant.problem.graph import Graph
from agvgym.plant.problem.parts import Edge, Node


@dataclass(frozen=True, eq=False)
class GuidePaths(Graph):
    """Nodes are numbered as they are listed. Edges are sorted by their origins, and then their destinations."""

    index: dict[str, int]
    points: np.ndarray  # nodes × (x, y)
    levels: np.ndarray  # by node, its place in `level_names`
    level_names: list[str | None]
    is_lift: np.ndarray  # by edge

    @staticmethod
    def of(
        nodes: Sequence[Node], edges: Sequence[Edge], speed: float, loaded_speed: float | None = None
    ) -> "GuidePaths":
        index = {node.name: number for number, node in enumerate(nodes)}
        if len(index) < len(nodes):
            raise ValueError(f"nodes: {Counter(node.name for node in nodes).most_common(1)[0][0]!r} is listed twice")
        facts: dict[tuple[int, int], tuple[float, float, bool]] = {}
        for number, edge in enumerate(edges):
            for name in edge.origin, edge.destination:
                if name not in index:
                    raise ValueError(f"edges[{number}]: {unknown('node', name, index)}")
            ends = index[edge.origin], index[edge.destination]
            start, end = nodes[ends[0]], nodes[ends[1]]
            length = edge.length or math.dist((start.x, start.y), (end.x, end.y))
            if fault := "is listed twice" if ends in facts else _fault(edge, start, end, length):
                raise ValueError(f"edges[{number}]: the edge from {edge.origin!r} to {edge.destination!r} {fault}")
            top = min(speed, edge.speed or speed)
            facts[ends] = (
                edge.time or length / top,
                edge.time or length / min(top, loaded_speed or top),
                bool(edge.time),
            )
        ranked, levels = sorted(facts), list(dict.fromkeys(node.level for node in nodes))
        origins, destinations = np.array(ranked, int).reshape(-1, 2).T
        times, loaded_times, is_lift = np.array([facts[ends] for ends in ranked]).reshape(-1, 3).T
        return GuidePaths(
            *(len(nodes), origins, destinations, times, loaded_times),
            index=index,
            points=np.array([(node.x, node.y) for node in nodes]),
            levels=np.array(list(map({name: n for n, name in enumerate(levels)}.get, (node.level for node in nodes)))),
            level_names=levels,
            is_lift=is_lift > 0,
        )

    @cached_property
    def names(self) -> list[str]:
        return list(self.index)

    @cached_property
    def spans(self) -> np.ndarray:
        """By edge, the vector from its origin to its destination."""
        return self.points[self.destinations] - self.points[self.origins]

    @cached_property
    def edge_numbers(self) -> dict[tuple[str, str], int]:
        ends = zip(self.origins.tolist(), self.destinations.tolist())
        return {(self.names[origin], self.names[destination]): edge for edge, (origin, destination) in enumerate(ends)}

    def is_drawn_as(self, other: "GuidePaths") -> bool:
        """Whether the two give the same numbers to the same nodes and edges."""
        return self is other or (self.index == other.index and self.edge_numbers == other.edge_numbers)

    def points_of(self, places: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Of places as a route has them."""
        points, within = self.points[places.clip(0)], places < 0
        points[within] = self.points[self.origins[~places[within]]] + shares[within, None] * self.spans[~places[within]]
        return points

    def name_of(self, place: int, share: float) -> str:
        if place >= 0:
            return self.names[place]
        return (
            f"{share:.4g} of the way from {self.names[self.origins[~place]]} to {self.names[self.destinations[~place]]}"
        )

    def numbers(self, names: Sequence[str]) -> list[int]:
        return [self.index[name] for name in names]

    def edges_between(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """Their numbers, or -1 where there is none."""
        keys, wanted = self.origins * self.size + self.destinations, origins.astype(int) * self.size + destinations
        found = np.searchsorted(keys, wanted)
        return np.where(np.append(keys, -1)[found] == wanted, found, -1)

    def describe(self, edge: int) -> str:
        return f"the edge from {self.names[self.origins[edge]]!r} to {self.names[self.destinations[edge]]!r}"


def _fault(edge: Edge, start: Node, end: Node, length: float) -> str | None:
    if start is end:
        return "leads nowhere"
    if start.level != end.level and not edge.time:
        return "joins two levels, so it needs the time of its lift"
    return None if length or edge.time else "joins two nodes at one point, so it needs a length"
