"""Travel times from a graph of guide paths."""

from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

from agvgym.errors import InputError

if TYPE_CHECKING:
    import networkx as nx


def travel_matrix(paths: "nx.Graph", locations: Sequence[Hashable], weight: str = "time") -> list[list[float]]:
    """The shortest travel times between `locations`, which are nodes of the graph.

    The edges of a directed graph are one-way. Other nodes are junctions. Every edge needs the attribute
    `weight`, its travel time.
    """
    import networkx as nx

    for location in locations:
        if location not in paths:
            raise InputError(f"the location {location!r} is not on the guide paths")
    for origin, destination, time in paths.edges(data=weight):
        if time is None or not time >= 0:
            raise InputError(f"the path from {origin!r} to {destination!r} needs a {weight!r} of 0 or more")
    matrix = []
    for origin in locations:
        times = nx.single_source_dijkstra_path_length(paths, origin, weight=weight)
        for destination in locations:
            if destination not in times:
                raise InputError(f"no guide path leads from {origin!r} to {destination!r}")
        matrix.append([float(times[destination]) for destination in locations])
    return matrix
