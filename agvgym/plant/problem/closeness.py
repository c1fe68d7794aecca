"""Whether any two vehicles came closer than the clearance. Each is a point that moves evenly along straight *legs*."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agvgym.core.data.checking import MOST_OF_A_KIND
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.routes import Route
from agvgym.plant.problem.timeline import edges_driven

_MOST_PAIRS = 10**6  # at once


class Legs(NamedTuple):
    """Points are complex numbers."""

    vehicles: np.ndarray
    levels: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    origins: np.ndarray
    velocities: np.ndarray

    def at(self, legs: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.origins[legs] + self.velocities[legs] * (times - self.starts[legs])


def too_close(paths: GuidePaths, routes: list[Route], clearance: float, size: float) -> Iterator[str]:
    horizon = max(route.arrivals[-1] for route in routes) + 1 + size  # from which on nothing moves
    parts = (part for vehicle, route in enumerate(routes) for part in _legs(paths, vehicle, route, horizon))
    legs = Legs(*map(np.concatenate, zip(*parts)))
    for first, second in _neighbours(legs, clearance):
        starts, ends = legs.starts[second], np.minimum(legs.ends[first], legs.ends[second])
        apart, closing = legs.at(first, starts) - legs.origins[second], legs.velocities[first] - legs.velocities[second]
        nearest = (-(apart * closing.conj()).real / (abs(closing) ** 2).clip(1e-300)).clip(0, ends - starts)
        distances = abs(apart + closing * nearest)
        # It forgives about a millionth of the clearance, and legs that overlap only by rounding.
        broken = exceeds(clearance, distances, 8 * clearance) & exceeds(ends, starts, size)
        for pair in np.flatnonzero(broken)[:MOST_OF_A_KIND]:
            one, other = sorted(legs.vehicles[[first[pair], second[pair]]])
            point = legs.at(first[pair], time := starts[pair] + nearest[pair])
            yield (
                f"vehicles {one} and {other} are {distances[pair]:.4g} m apart at {time:.10g}, near "
                f"({point.real:.6g}, {point.imag:.6g}); the clearance is {clearance:g} m"
            )


def _complex(points: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(points, float).view(complex).ravel()


def _legs(paths: GuidePaths, vehicle: int, route: Route, horizon: float) -> Iterator[Legs]:
    """On a lift's edge, a vehicle stands at both ends."""
    points, corners = _complex(paths.points_of(route.places, route.shares)), _complex(paths.points)
    edges = np.append(np.where(route.places < 0, ~route.places, -1), edges_driven(paths, route))  # visits, then drives
    starts = np.append(route.arrivals, route.departures[:-1])
    ends = np.append(route.departures.clip(None, horizon), route.arrivals[1:])
    levels = paths.levels[np.where(edges < 0, np.append(route.places, route.places[1:]), paths.origins[edges])]
    origins, spans = np.append(points, points[:-1]), np.append(np.zeros(len(route)), np.diff(points))
    lifted = (edges >= 0) & paths.is_lift[edges]
    kept = np.flatnonzero((ends > starts) & ~lifted)
    velocities = spans[kept] * (1 / (ends - starts)[kept])
    yield Legs(np.full(len(kept), vehicle), levels[kept], starts[kept], ends[kept], origins[kept], velocities)
    for nodes in paths.origins[edges[lifted]], paths.destinations[edges[lifted]]:
        owners, still = np.full(len(nodes), vehicle), np.zeros(len(nodes))
        yield Legs(owners, paths.levels[nodes], starts[lifted], ends[lifted], corners[nodes], still)


def _neighbours(legs: Legs, clearance: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of two vehicles' legs that touch one square of a grid at one time. The second starts no sooner."""
    owners, squares = _squares(legs, clearance)
    ranked = legs.starts.argsort(kind="stable")
    turns, endings = np.empty_like(ranked), np.searchsorted(legs.starts[ranked], legs.ends)
    turns[ranked] = np.arange(len(ranked))
    keys = np.sort(squares * len(ranked) + turns[owners])
    owners = ranked[turns := keys % len(ranked)]
    counts = (np.searchsorted(keys, keys - turns + endings[owners]) - np.arange(len(keys)) - 1).clip(0)
    cuts = np.searchsorted(counts.cumsum(), np.arange(_MOST_PAIRS, counts.sum(), _MOST_PAIRS))
    for some in np.split(np.arange(len(keys)), cuts):
        which, step = _numbered(counts[some])
        first, second = owners[some[which]], owners[some[which] + 1 + step]
        differ = legs.vehicles[first] != legs.vehicles[second]
        yield first[differ], second[differ]


def _squares(legs: Legs, clearance: float) -> tuple[np.ndarray, np.ndarray]:
    """Each leg, once for each square that the box around it reaches, with half the clearance added; and that square."""
    ends = np.array([legs.origins, legs.origins + legs.velocities * (legs.ends - legs.starts)])
    points = np.array([ends.real, ends.imag])  # axes × ends × legs
    low, high = points.min(axis=1) - clearance / 2, points.max(axis=1) + clearance / 2
    side = max(3 * np.sqrt(((high - low) ** 2).mean()), (high.max(axis=1) - low.min(axis=1)).max() / 4000)
    low, high = (((bound - low.min(axis=1, keepdims=True)) / side).astype(int) for bound in (low, high))
    across, down = high - low + 1
    owners, step = _numbered(across * down)
    return owners, (legs.levels[owners] * 4096 + low[0, owners] + step // down[owners]) * 4096 + low[
        1, owners
    ] + step % down[owners]


def _numbered(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index so many times, and those times numbered from 0."""
    owners = np.arange(len(counts)).repeat(counts)
    return owners, np.arange(len(owners)) - (counts.cumsum() - counts)[owners]
