"""A vehicle's route in arrays. A year of them has a hundred million visits, so they are kept compressed."""

import zlib
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

_BLOCK = 2**15  # visits


@dataclass(frozen=True)
class Route:
    """Visits, in order. A whole route's last departure is infinite."""

    places: np.ndarray  # a node's number, or `~edge` for a place within an edge
    shares: np.ndarray  # how far along that edge; 0 on a node
    arrivals: np.ndarray
    departures: np.ndarray

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, visits: slice | np.ndarray) -> "Route":
        return Route(self.places[visits], self.shares[visits], self.arrivals[visits], self.departures[visits])


class StoredRoute:
    """It loses nothing. The bits of one time differ from those of the next in few ways, which is what compresses."""

    def __init__(self) -> None:
        self.starts: list[float] = []  # by block
        self._blocks: list[tuple[bytes, ...]] = []
        self.visits = 0

    def add(self, route: Route) -> "StoredRoute":
        for first in range(0, len(route), _BLOCK):
            part = route[first : first + _BLOCK]
            times = np.column_stack([part.arrivals, part.departures]).ravel().view(np.int64)
            columns = part.places.astype(np.int32), part.shares[part.places < 0], np.diff(times, prepend=0)
            self._blocks.append(tuple(zlib.compress(column.tobytes(), 1) for column in columns))
            self.starts.append(float(part.arrivals[0]))
        self.visits += len(route)
        return self

    def whole(self) -> Route:
        return self._opened(self._blocks)

    def during(self, start: float, end: float) -> Route:
        """With the visit before, and the one after."""
        first, last = bisect_right(self.starts, start), bisect_right(self.starts, end)
        route = self._opened(self._blocks[max(first - 2, 0) : last + 1])
        first, last = np.searchsorted(route.arrivals, [start, end])
        return route[max(first - 2, 0) : last + 1]

    @staticmethod
    def _opened(blocks: list[tuple[bytes, ...]]) -> Route:
        places, within, steps = (
            [np.frombuffer(zlib.decompress(block), kind) for block in column]
            for column, kind in zip(zip(*blocks), (np.int32, float, np.int64))
        )
        times = np.concatenate([each.cumsum() for each in steps]).view(float)
        route = Route(
            np.concatenate(places, dtype=int), np.zeros(len(times) // 2), times[::2].copy(), times[1::2].copy()
        )
        route.shares[route.places < 0] = np.concatenate(within)
        return route
