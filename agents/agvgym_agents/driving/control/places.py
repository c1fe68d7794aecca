"""Where a reported position is on the site."""

import math
from itertools import pairwise

from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.vda.messages import Position, State


class Places:
    def __init__(self, plant: Plant, tolerance: float) -> None:
        self.points, self.tolerance = {node.name: (node.x, node.y) for node in plant.nodes}, tolerance
        self.lengths = {(edge.origin, edge.destination): edge.length for edge in plant.edges if edge.length}

    def away(self, position: Position, node: str) -> float:
        return math.dist((position.x, position.y), self.points[node])

    def is_on(self, position: Position, way: list[str]) -> bool:
        """An edge may be curved, so it counts with all places that its length allows."""

        def is_on_edge(start: str, stop: str) -> bool:
            length = max(math.dist(self.points[start], self.points[stop]), self.lengths.get((start, stop), 0))
            return self.away(position, start) + self.away(position, stop) <= length + 2 * self.tolerance

        return not position.is_known or any(is_on_edge(*ends) for ends in pairwise([way[0], *way]))

    def last_node(self, state: State) -> str:
        """A vehicle that has had no order may know only its position."""
        if state.last_node_id in self.points or not (position := state.position) or not position.is_known:
            return state.last_node_id
        nearest = min(self.points, key=lambda node: self.away(position, node))
        return nearest if self.is_on(position, [nearest]) else state.last_node_id
