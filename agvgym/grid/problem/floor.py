"""A floor as a graph, and what follows from its shape."""

from collections.abc import Collection, Iterable

import networkx as nx

Point = tuple[int, int]


def floor_graph(width: int, height: int, blocked: Iterable[Point]) -> nx.Graph:
    graph = nx.grid_2d_graph(width, height)
    graph.remove_nodes_from(blocked)
    return graph


def choke_points(graph: nx.Graph, start: Point, stops: Iterable[Point]) -> set[Point]:
    """The points that every way from `start` to some stop must pass."""
    dominators = nx.immediate_dominators(graph.to_directed(as_view=True), start)
    chokes: set[Point] = set()
    for point in stops:
        while point != start and point not in chokes:
            chokes.add(point)
            point = dominators[point]
    return chokes


def longest_way(graph: nx.Graph, start: Point, stop: Point, sites: Collection[Point]) -> int:
    """A length that the shortest way to a stop cannot exceed, whichever site the station takes.

    The station is on at most one of two ways that share no site.
    """
    others = nx.restricted_view(graph, [p for p in nx.shortest_path(graph, start, stop) if p in sites], [])
    try:
        return nx.shortest_path_length(others, start, stop)
    except nx.NetworkXNoPath:
        return len(graph)


def manhattan(first: Point, second: Point) -> int:
    return abs(first[0] - second[0]) + abs(first[1] - second[1])
