"""Adding side bays to a layout: dead ends for parking, chargers or stations."""

from collections.abc import Iterator
from itertools import count, islice
from typing import Any

import numpy as np

from agvgym.errors import InputError
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.track.nearness import distances, to_line

_DEPTH = 2.0  # metres
_MARGIN = 1.05  # of the clearance
_ANGLES = np.radians(np.arange(0, 360, 15))


def with_bays(
    plant: dict[str, Any], paths: GuidePaths, prefix: str, lanes: list[int], clearance: float | None, others: np.ndarray
) -> tuple[dict[str, Any], list[str]]:
    """The plant with a new dead end beside each of those nodes, and their names.

    With a clearance, a bay for which there is no room there goes to the nearest of the `others` that has some.
    """
    names = list(islice((name for n in count(1) if (name := f"{prefix}-{n}") not in paths.index), len(lanes)))
    nodes, edges = list(plant["nodes"]), list(plant["edges"])
    found = _Room(paths, clearance).find(lanes, others) if clearance else _anyhow(paths, lanes)
    for name, (lane, point) in zip(names, found):
        level, length = paths.level_names[paths.levels[lane]], {} if clearance else {"length": _DEPTH}
        nodes.append({"name": name, **dict(zip("xy", point.tolist()))} | ({} if level is None else {"level": level}))
        edges += [{"from": a, "to": b} | length for a, b in ((paths.names[lane], name), (name, paths.names[lane]))]
    return plant | {"nodes": nodes, "edges": edges}, names


def _anyhow(paths: GuidePaths, lanes: list[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Where vehicles have no size, the point is only for the pictures."""
    for number, lane in enumerate(lanes):
        angle = 0.8 + 2.4 * lanes[:number].count(lane)
        yield lane, (paths.points[lane] + 0.7 * _DEPTH * np.array([np.cos(angle), np.sin(angle)])).round(2)


class _Room:
    """The lines that a bay must keep clear of: all edges, and all nodes as lines of no length."""

    def __init__(self, paths: GuidePaths, clearance: float) -> None:
        self.paths, self.least = paths, _MARGIN * clearance + 0.01
        flat = paths.levels[paths.origins] == paths.levels[paths.destinations]
        self.origins = np.append(paths.origins[flat], np.arange(paths.size))
        self.starts, self.ends = (
            paths.points[self.origins],
            np.vstack([paths.points[paths.destinations[flat]], paths.points]),
        )
        self.full: set[int] = set()

    def find(self, lanes: list[int], others: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
        points = self.paths.points
        for number, wanted in enumerate(lanes):
            apart = np.hypot(*(points[others] - points[wanted]).T) + 1e6 * (
                self.paths.levels[others] != self.paths.levels[wanted]
            )
            tried = (lane for lane in (wanted, *others[apart.argsort(kind="stable")].tolist()) if lane not in self.full)
            if (
                bay := next(((lane, point) for lane in tried if (point := self._take(lane)) is not None), None)
            ) is None:
                raise InputError(
                    f"there is no room for {len(lanes) - number} of {len(lanes)} more side bay(s) that keep the "
                    "clearance from all paths; draw them in the layout"
                )
            yield bay

    def _take(self, lane: int) -> np.ndarray | None:
        """The end of the shortest bay there that is in nobody's way. Its spur may not pass near another line."""
        mouth, level = self.paths.points[lane], self.paths.levels[self.origins] == self.paths.levels[lane]
        depths = max(_DEPTH, 1.1 * self.least) * np.array([1, 1.5, 2.2])
        close = level & (to_line(mouth, self.starts, self.ends) < depths[-1] + self.least)
        starts, ends = self.starts[close], self.ends[close]
        apart = to_line(mouth, starts, ends) >= self.least  # the other lines meet the spur at its mouth anyway
        for depth in depths:
            points = (mouth + depth * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])).round(3)
            room = to_line(points[:, None], starts, ends).min(axis=1)
            for best in (-room.round(6)).argsort(kind="stable")[: (room >= self.least).sum()]:
                if (distances(mouth[None], points[None, best], starts[apart], ends[apart]) >= self.least).all():
                    self.origins = np.append(self.origins, [lane, lane])
                    self.starts, self.ends = (
                        np.vstack([self.starts, mouth, points[best]]),
                        np.vstack([self.ends, points[[best, best]]]),
                    )
                    return points[best]
        self.full.add(lane)
        return None
