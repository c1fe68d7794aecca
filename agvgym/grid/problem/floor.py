"""A floor's points and ways, and what follows from its shape."""

from collections import Counter
from collections.abc import Collection, Iterable
from functools import cached_property
from typing import Any

Point = tuple[int, int]
SMALL = 100  # points


class Floor:
    """The points that are not blocked, by number. It does without networkx, which is slow to import and to build."""

    def __init__(self, width: int, height: int, blocked: Iterable[Point]) -> None:
        closed = {(x, y) for x, y in blocked}
        self.points = [(x, y) for x in range(width) for y in range(height) if (x, y) not in closed]
        self.numbers = {point: number for number, point in enumerate(self.points)}
        find = self.numbers.get
        # In four directions; -1 at an edge or obstacle.
        self.neighbours = [
            (find((x + 1, y), -1), find((x - 1, y), -1), find((x, y + 1), -1), find((x, y - 1), -1))
            for x, y in self.points
        ]

    @cached_property
    def regions(self) -> list[int]:
        """For each point, the first one that it can reach."""
        regions = [-1] * len(self.points) + [0]  # the last stands for no neighbour
        for first in range(len(self.points)):
            found = [first] if regions[first] < 0 else []
            for point in found:  # it grows meanwhile
                regions[point] = first
                for other in self.neighbours[point]:
                    if regions[other] < 0:
                        regions[other] = first
                        found.append(other)
        return regions[:-1]

    @cached_property
    def largest_region(self) -> list[Point]:
        largest = max(sizes := Counter(self.regions), key=sizes.__getitem__, default=None)
        return [point for point, region in zip(self.points, self.regions) if region == largest]

    def choke_points(self, start: Point, stops: Iterable[Point]) -> set[Point]:
        """The stops, and the points that every way from `start` to one of them must pass (Hopcroft and Tarjan 1973)."""
        root, size = self.numbers[start], len(self.points)
        depths, parents, order, waiting = [-1] * size + [size], [root] * size, [], [(root, root)]
        while waiting:
            point, parent = waiting.pop()
            if depths[point] < 0:
                depths[point], parents[point] = depths[parent] + 1, parent
                order.append(point)
                waiting += [(other, point) for other in self.neighbours[point] if depths[other] < 0]
        chokes = {self.numbers[stop] for stop in stops}
        leads_to_stop, highest = set(chokes), depths.copy()  # the least depth next to a point or to one below it
        for point in reversed(order):
            (a, b, c, d), parent = self.neighbours[point], parents[point]
            depth = min(highest[point], depths[a], depths[b], depths[c], depths[d])
            if depth < highest[parent]:
                highest[parent] = depth
            if point in leads_to_stop:
                leads_to_stop.add(parent)
                if depth >= depths[parent]:
                    chokes.add(parent)
        return {self.points[point] for point in chokes}


def longest_way(graph: Any, start: Point, stop: Point, sites: Collection[Point]) -> int:
    """A length that the shortest way to a stop cannot exceed, whichever site the station takes.

    The station is on at most one of two ways that share no site.
    """
    import networkx as nx

    others = nx.restricted_view(graph, [p for p in nx.shortest_path(graph, start, stop) if p in sites], [])
    try:
        return nx.shortest_path_length(others, start, stop)
    except nx.NetworkXNoPath:
        return len(graph)


def manhattan(first: Point, second: Point) -> int:
    return abs(first[0] - second[0]) + abs(first[1] - second[1])
