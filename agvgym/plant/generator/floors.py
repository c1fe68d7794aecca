"""Random floors: one-way streets around blocks, with side bays for all that a vehicle stands on."""

from dataclasses import dataclass
from itertools import pairwise
from random import Random
from typing import Any

_SPACING, _BAY_DEPTH = 4.0, 2.5  # metres


@dataclass(frozen=True)
class Spot:
    """Room for a bay, beside a node of a street."""

    lane: str
    x: float
    y: float
    row: int
    is_outside: bool


class Floor:
    """Streets go each way in turn. With even numbers of them, the outer ones form a loop."""

    def __init__(self, rows: int, columns: int, block_width: int, block_height: int, two_way: bool) -> None:
        """Blocks are measured in nodes. With `two_way`, the inner cross streets are single lanes for both ways."""
        self.nodes: dict[str, tuple[float, float]] = {}
        self.edges: list[tuple[str, str]] = []
        self.spots: list[Spot] = []
        self.upstairs: set[str] = set()
        self.rides: dict[tuple[str, str], float] = {}
        width, height = (columns - 1) * block_width, (rows - 1) * block_height
        for row in range(rows):
            y = row * block_height
            self._street([(x, y) for x in range(width + 1)][:: -1 if row % 2 else 1])
            for x, side in ((x, side) for x in range(width + 1) for side in (-1, 1)):
                is_outside = not 0 <= y + side <= height
                if is_outside or x % block_width:
                    self.spots.append(
                        Spot(f"n{x}_{y}", x * _SPACING, y * _SPACING + side * _BAY_DEPTH, row, is_outside)
                    )
        for column in range(columns):
            points = [(column * block_width, y) for y in range(height + 1)][:: 1 if column % 2 else -1]
            self._street(points)
            if two_way and 0 < column < columns - 1:
                self._street(points[::-1])

    def _street(self, points: list[tuple[int, int]]) -> None:
        self.nodes |= {f"n{x}_{y}": (x * _SPACING, y * _SPACING) for x, y in points}
        self.edges += pairwise(f"n{x}_{y}" for x, y in points)

    def bay(self, name: str, spot: Spot) -> str:
        self.spots.remove(spot)
        self.nodes[name] = spot.x, spot.y
        self.edges += [(spot.lane, name), (name, spot.lane)]
        return name

    def bays(self, prefix: str, count: int, random: Random, wanted: list[Spot] | None = None) -> list[str]:
        """On some of the spots that are wanted, or on others if those are too few."""
        spots = random.sample(wanted, min(count, len(wanted))) if wanted else []
        spots += random.sample([spot for spot in self.spots if spot not in spots], count - len(spots))
        return [self.bay(f"{prefix}{number}", spot) for number, spot in enumerate(spots, 1)]

    def landing(self, bay: str, ride: float) -> str:
        """A lift from a bay to a second level, with two bays there. Returns one of those."""
        (x, y), (top, *sides) = self.nodes[bay], (f"{bay}-{word}" for word in ("up", "left", "right"))
        self.nodes |= {top: (x, y), sides[0]: (x - _SPACING, y), sides[1]: (x + _SPACING, y)}
        self.edges += [ends for other in (bay, *sides) for ends in ((top, other), (other, top))]
        self.upstairs |= {top, *sides}
        self.rides |= {(bay, top): ride, (top, bay): ride}
        return sides[0]

    def to_dict(self) -> dict[str, Any]:
        return {
            "nodes": [
                {"name": name, "x": x, "y": y, "level": "upstairs" if name in self.upstairs else None}
                for name, (x, y) in self.nodes.items()
            ],
            "edges": [{"from": ends[0], "to": ends[1], "time": self.rides.get(ends)} for ends in self.edges],
        }
