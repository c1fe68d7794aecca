"""Adding side bays to a layout: dead ends for parking, chargers or stations. They stay marked as invented."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from agvgym.core.data.polylines import to_chord
from agvgym.errors import InputError
from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.shapes import distances

_DEPTH = 2.0  # metres
_MARGIN = 1.05  # of the vehicle's diameter
_DIRECTIONS = np.exp(1j * np.radians(np.arange(0, 360, 15)))


def with_bays(
    plant: dict[str, Any], paths: GuidePaths, prefix: str, lanes: list[int], footprint: Footprint, others: np.ndarray
) -> tuple[dict[str, Any], list[str]]:
    """The plant with a new dead end beside each of those nodes, and their names.

    A bay for which there is no room there goes to the nearest of the `others` that has some.
    """
    names = list(islice((name for n in count(1) if (name := f"{prefix}-{n}") not in paths.index), len(lanes)))
    nodes, edges = list(plant["nodes"]), list(plant["edges"])
    for name, (lane, point) in zip(names, _Room(paths, footprint.diameter).find(lanes, others)):
        level = paths.level_names[paths.levels[lane]]
        nodes.append({"name": name, "x": float(point.real), "y": float(point.imag), "level": level, "invented": True})
        edges += [{"from": a, "to": b} for a, b in ((paths.names[lane], name), (name, paths.names[lane]))]
    return plant | {"nodes": nodes, "edges": edges}, names


class _Room:
    """The lines that a bay must keep clear of: the chords of all edges, and all nodes as lines of no length."""

    def __init__(self, paths: GuidePaths, diameter: float) -> None:
        self.paths, self.least, lines = paths, _MARGIN * diameter + 0.01, paths.lines
        chords = np.flatnonzero((np.diff(lines.edges) == 0) & ~paths.is_lift[lines.edges[:-1]])
        self.levels = np.append(paths.levels[paths.origins[lines.edges[chords]]], paths.levels)
        self.starts, self.ends = (np.append(lines.corners[each], paths.points) for each in (chords, chords + 1))
        self.full: set[int] = set()

    def find(self, lanes: list[int], others: np.ndarray) -> Iterator[tuple[int, complex]]:
        points, levels = self.paths.points, self.paths.levels
        for number, wanted in enumerate(lanes):
            apart = abs(points[others] - points[wanted]) + 1e6 * (levels[others] != levels[wanted])
            tried = (lane for lane in (wanted, *others[apart.argsort(kind="stable")].tolist()) if lane not in self.full)
            bay = next(((lane, point) for lane in tried if (point := self._take(lane)) is not None), None)
            if bay is None:
                raise InputError(
                    f"there is no room for {len(lanes) - number} of {len(lanes)} more side bay(s) that keep clear of "
                    "all paths; draw them in the layout"
                )
            yield bay

    def _take(self, lane: int) -> complex | None:
        """The end of the shortest bay there that is in nobody's way. Its spur may not pass near another line."""
        mouth, level = self.paths.points[lane], self.paths.levels[lane]
        depths = max(_DEPTH, 1.1 * self.least) * np.array([1, 1.5, 2.2])
        close = (self.levels == level) & (to_chord(mouth, self.starts, self.ends) < depths[-1] + self.least)
        starts, ends = self.starts[close], self.ends[close]
        apart = to_chord(mouth, starts, ends) >= self.least  # the other lines meet the spur at its mouth anyway
        for depth in depths:
            points = (mouth + depth * _DIRECTIONS).round(3)
            room = to_chord(points[:, None], starts, ends).min(axis=1)
            for point in points[(-room.round(6)).argsort(kind="stable")[: (room >= self.least).sum()]]:
                if (distances(mouth, point, starts[apart], ends[apart]) >= self.least).all():
                    self.levels = np.append(self.levels, [level, level])
                    self.starts, self.ends = (
                        np.append(self.starts, [mouth, point]),
                        np.append(self.ends, [point, point]),
                    )
                    return complex(point)
        self.full.add(lane)
        return None
