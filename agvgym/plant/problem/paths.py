"""Guide paths as they were drawn."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np

from agvgym.errors import InputError, unknown
from agvgym.plant.problem.graph import Graph
from agvgym.plant.problem.lines import Lines
from agvgym.plant.problem.parts import Edge, Node, Zone

_SAME_LINE = 0.05  # metres


@dataclass(frozen=True, eq=False)
class GuidePaths(Graph):
    """Nodes are numbered as they are listed. Edges are sorted by their origins, and then their destinations."""

    index: dict[str, int]
    points: np.ndarray  # by node, as complex numbers
    levels: np.ndarray  # by node, its place in `level_names`
    level_names: list[str | None]
    # By edge:
    edges: list[Edge]
    lines: Lines
    lengths: np.ndarray  # as driven, which may differ from the line's
    is_lift: np.ndarray

    @staticmethod
    def of(
        nodes: Sequence[Node], edges: Sequence[Edge], speed: float, loaded_speed: float | None = None
    ) -> "GuidePaths":
        index = {node.name: number for number, node in enumerate(nodes)}
        if len(index) < len(nodes):
            raise ValueError(f"nodes: {Counter(node.name for node in nodes).most_common(1)[0][0]!r} is listed twice")
        _check_edges(edges, dict(zip(index, nodes)))
        edges = sorted(edges, key=lambda edge: (index[edge.origin], index[edge.destination]))
        points = {node.name: complex(node.x, node.y) for node in nodes}
        lines = Lines([_line(edge, points) for edge in edges])
        rides = np.array([edge.time or 0 for edge in edges], float)
        lengths = np.array([edge.length or drawn for edge, drawn in zip(edges, lines.lengths.tolist())]) * (rides == 0)
        speeds = np.array([min(speed, edge.speed or speed) for edge in edges])
        levels = {name: number for number, name in enumerate(dict.fromkeys(node.level for node in nodes))}
        return GuidePaths(
            size=len(nodes),
            origins=np.array([index[edge.origin] for edge in edges], int),
            destinations=np.array([index[edge.destination] for edge in edges], int),
            times=rides + lengths / speeds,
            loaded_times=rides + lengths / speeds.clip(None, loaded_speed or speed),
            index=index,
            points=np.array(list(points.values())),
            levels=np.array([levels[node.level] for node in nodes]),
            level_names=list(levels),
            edges=edges,
            lines=lines,
            lengths=lengths,
            is_lift=rides > 0,
        )

    @cached_property
    def names(self) -> list[str]:
        return list(self.index)

    @cached_property
    def allows(self) -> np.ndarray:
        """Two rows: the edges that an empty vehicle may drive, and those that a loaded one may."""
        return np.array([[edge.empty for edge in self.edges], [edge.loaded for edge in self.edges]], bool)

    @cached_property
    def has_heading(self) -> np.ndarray:
        """By edge. On a lift, or between two nodes at one point, a vehicle keeps the heading that it had."""
        return ~self.is_lift & (self.lines.lengths > 0)

    @cached_property
    def ranks(self) -> np.ndarray:
        """By edge, how many are listed before it that join the same two nodes."""
        return np.arange(len(self.edges)) - self.edges_between(self.origins, self.destinations)

    @cached_property
    def opposites(self) -> np.ndarray:
        """By edge, the one that runs back along the same line, or -1."""
        edges, back = np.arange(len(self.edges)), self.edges_between(self.destinations, self.origins)
        other = (back + self.ranks).clip(0, len(edges) - 1)
        fits = (back >= 0) & (other - self.ranks[other] == back) & (self.ranks[other] == self.ranks)
        for share in 0.25, 0.5, 0.75:
            fits &= abs(self.lines.at(edges, share) - self.lines.at(other, 1 - share)) < _SAME_LINE
        return np.where(fits, other, -1)

    @cached_property
    def edge_numbers(self) -> dict[tuple[str, str], list[int]]:
        ends = [(edge.origin, edge.destination) for edge in self.edges]
        return {pair: list(numbers) for pair, numbers in groupby(range(len(ends)), ends.__getitem__)}

    def is_drawn_as(self, other: "GuidePaths") -> bool:
        """Whether the two give the same numbers to the same nodes and edges."""
        return self is other or (self.index == other.index and self.edge_numbers == other.edge_numbers)

    def points_of(self, places: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """Of places as a route has them."""
        points, within = self.points[places.clip(0)], places < 0
        points[within] = self.lines.at(~places[within], shares[within])
        return points

    def name_of(self, place: int, share: float) -> str:
        if place >= 0:
            return self.names[place]
        return f"{share:.4g} of the way from {self.edges[~place].origin} to {self.edges[~place].destination}"

    def numbers(self, names: Sequence[str]) -> list[int]:
        return [self.index[name] for name in names]

    def edges_between(self, origins: np.ndarray, destinations: np.ndarray) -> np.ndarray:
        """The number of the first, or -1 where there is none."""
        keys, wanted = self.origins * self.size + self.destinations, origins.astype(int) * self.size + destinations
        found = np.searchsorted(keys, wanted)
        return np.where(np.append(keys, -1)[found] == wanted, found, -1)

    def edges_of(self, zone: Zone) -> np.ndarray:
        """By edge, whether it belongs to the zone."""
        if zone.edges is None:
            nodes = self.numbers(zone.nodes)
            return np.isin(self.origins, nodes) | np.isin(self.destinations, nodes)
        members, keys = set(zone.edges), [{edge.name, (edge.origin, edge.destination)} for edge in self.edges]
        if missing := members.difference(*keys):
            raise InputError(f"there is no edge {min(missing, key=str)!r:.80}")
        return np.array([not members.isdisjoint(each) for each in keys])

    def describe(self, edge: int) -> str:
        return f"the edge from {self.edges[edge].origin!r} to {self.edges[edge].destination!r}"


def _line(edge: Edge, points: dict[str, complex]) -> list[complex]:
    start, end = points[edge.origin], points[edge.destination]
    if not edge.via or edge.time:
        return [start, end]
    line = [point for point, _ in groupby([start, *(complex(*point) for point in edge.via), end])]
    return line if line[1:] else [start, end]


def _check_edges(edges: Sequence[Edge], nodes: dict[str, Node]) -> None:
    seen = set()
    for number, edge in enumerate(edges):
        for name in edge.origin, edge.destination:
            if name not in nodes:
                raise ValueError(f"edges[{number}]: {unknown('node', name, nodes)}")
        key = edge.origin, edge.destination, edge.name, edge.via
        if fault := "is listed twice; give parallel edges a name each" if key in seen else _fault(edge, nodes):
            raise ValueError(f"edges[{number}]: the edge from {edge.origin!r} to {edge.destination!r} {fault}")
        seen.add(key)


def _fault(edge: Edge, nodes: dict[str, Node]) -> str | None:
    start, end = nodes[edge.origin], nodes[edge.destination]
    if start is end:
        return "leads nowhere"
    if start.level != end.level and not edge.time:
        return "joins two levels, so it needs the time of its lift"
    is_point = len({(start.x, start.y), (end.x, end.y), *edge.via}) == 1
    return "joins two nodes at one point, so it needs a length" if is_point and not (edge.length or edge.time) else None
