"""The site as vehicles see it: where a step is, on which map, and whether a position is on a way."""

from itertools import pairwise

import numpy as np

from agvgym.core.data.polylines import to_chord
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Edge
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.fleet import Fleet
from agvgym_agents.driving.vda.messages import Position


class Places:
    def __init__(self, plant: Plant, fleet: Fleet) -> None:
        self.plant, self.paths, self.tolerance = plant, plant.paths, fleet.tolerance
        self.maps = {node.name: fleet.map_of(node) for node in plant.nodes}
        self.known_maps = set(self.maps.values())

    def edge_to(self, step: Step, before: Step) -> Edge:
        return self.paths.edges[self._edge_number(step, before)]

    def _edge_number(self, step: Step, before: Step) -> int:
        origin, destination, rank = step.edge or (before.node, step.node, 0)
        return self.paths.edge_numbers[origin, destination][rank]

    def point(self, step: Step) -> complex:
        if step.share < 1:
            return complex(self.paths.lines.at(np.array([self._edge_number(step, step)]), step.share)[0])
        return complex(self.paths.points[self.paths.index[step.node]])

    def map_of(self, step: Step) -> str:
        return self.maps[step.edge[0] if step.edge and step.share < 1 else step.node]

    def line(self, before: Step, step: Step) -> list[complex]:
        """The points of the drive between two steps."""
        lines, edge = self.paths.lines, self._edge_number(step, before)
        shares = lines.shares[lines.firsts[edge] : lines.firsts[edge + 1]]
        corners = lines[edge][(shares > before.share % 1 + 1e-9) & (shares < step.share - 1e-9)]
        return [self.point(before), *corners.tolist(), self.point(step)]

    def away(self, position: Position, step: Step) -> float:
        """It is infinite on another map."""
        return abs(complex(position.x, position.y) - self.point(step)) if self._is_on_map(position, step) else np.inf

    def is_on(self, position: Position, way: list[Step]) -> bool:
        if not position.is_known or self.away(position, way[0]) <= self.tolerance:
            return True
        drives = pairwise([way[0], *(step for step in way[1:] if not step.action)])
        lines = (np.array(self.line(*ends)) for ends in drives if any(self._is_on_map(position, end) for end in ends))
        return any(
            to_chord(np.array(complex(position.x, position.y)), line[:-1], line[1:]).min() <= self.tolerance
            for line in lines
        )

    def nearest(self, position: Position, steps: list[Step]) -> Step | None:
        """Of those within the tolerance."""
        step = min(steps, key=lambda step: self.away(position, step))
        return step if position.is_known and self.away(position, step) <= self.tolerance else None

    def resting_place(self, node: str, position: Position | None) -> str | None:
        """The parking place or charger that a vehicle stands on. One that has had no order knows only its position."""
        places = [
            Step(0, name, 0.0, True)
            for name in (*self.plant.parking, *self.plant.chargers)
            if node in ("", name) or node not in self.maps
        ]
        if places and position and position.is_known:
            return step.node if (step := self.nearest(position, places)) else None
        return node if places and node in self.maps else None

    def _is_on_map(self, position: Position, step: Step) -> bool:
        """On a site with one map, another name for it is no danger: the vehicle refuses its orders, and says so."""
        return len(self.known_maps) == 1 or position.map_id == self.map_of(step)
