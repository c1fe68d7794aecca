"""Whether the footprints of any two vehicles overlapped. Each moves evenly along straight *legs*, or stands on one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agvgym.core.data.checking import MOST_OF_A_KIND
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.routes import Route
from agvgym.plant.problem.stretches import Stretches, stretches
from agvgym.plant.problem.timeline import edges_driven

_MOST_PAIRS = 10**6  # at once
_FORGIVEN = 1e-4  # of the size
_TURN_STEP, _MOMENT = np.radians(5), 1e-5  # a turn is judged at headings so far apart, each for at least so long


class Legs(NamedTuple):
    """Points and directions are complex numbers."""

    vehicles: np.ndarray
    levels: np.ndarray
    starts: np.ndarray
    ends: np.ndarray
    origins: np.ndarray
    velocities: np.ndarray
    headings: np.ndarray
    turns: np.ndarray  # the angle through which it swings meanwhile

    def at(self, legs: np.ndarray, times: np.ndarray) -> np.ndarray:
        return self.origins[legs] + self.velocities[legs] * (times - self.starts[legs])


def too_close(paths: GuidePaths, routes: list[Route], footprint: Footprint, size: float) -> Iterator[str]:
    horizon = max(route.arrivals[-1] for route in routes) + 1 + size  # from which on nothing moves
    parts = (part for vehicle, route in enumerate(routes) for part in _legs(paths, vehicle, route, horizon, footprint))
    legs = Legs(*map(np.concatenate, zip(*parts)))
    for first, second in _neighbours(legs, footprint.diameter) if footprint.diameter else ():
        starts, ends = legs.starts[second], np.minimum(legs.ends[first], legs.ends[second])
        apart, closing = legs.at(first, starts) - legs.origins[second], legs.velocities[first] - legs.velocities[second]
        nearest = (-(apart * closing.conj()).real / (abs(closing) ** 2).clip(1e-300)).clip(0, ends - starts)
        distances = abs(apart + closing * nearest)
        broken = np.flatnonzero((distances < footprint.diameter * (1 - _FORGIVEN)) & exceeds(ends, starts, size))
        if footprint.length:
            motions = apart[broken], closing[broken], (ends - starts)[broken]
            broken = broken[_rectangles_meet(legs, first[broken], second[broken], motions, footprint)]
        for pair in broken[:MOST_OF_A_KIND]:
            one, other = sorted(legs.vehicles[[first[pair], second[pair]]])
            point = legs.at(first[pair], time := starts[pair] + nearest[pair])
            yield (
                f"vehicles {one} and {other} are {distances[pair]:.4g} m apart at {time:.10g}, near "
                f"({point.real:.6g}, {point.imag:.6g}), which is too close for vehicles with {footprint}"
            )


def _rectangles_meet(
    legs: Legs, first: np.ndarray, second: np.ndarray, motions: tuple[np.ndarray, ...], footprint: Footprint
) -> np.ndarray:
    """They do if, at some time, none of their four sides' directions separates them."""
    some, own = _headings(legs, first)
    pairs, other = _headings(legs, second[some])
    own, pairs = own[pairs], some[pairs]
    apart, closing, ends = (values[pairs] for values in motions)
    starts, halves = np.zeros(len(pairs)), (1 - _FORGIVEN) * np.array([footprint.length, footprint.width]) / 2
    along, across = abs((own * other.conj()).real), abs((own * other.conj()).imag)
    for heading in own, other:
        for axis, (straight, crosswise) in (heading, halves), (1j * heading, halves[::-1]):
            reach, gap = straight * (1 + along) + crosswise * across, (apart * axis.conj()).real
            speed = (closing * axis.conj()).real
            times = np.array([reach - gap, -reach - gap]) / np.where(abs(speed) < 1e-12, 1e-12, speed)
            starts, ends = np.maximum(starts, times.min(axis=0)), np.minimum(ends, times.max(axis=0))
    return np.bincount(pairs[starts < ends], minlength=len(first)) > 0


def _headings(legs: Legs, which: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each index once for every heading to try, and that heading."""
    counts = np.ceil(abs(legs.turns[which]) / _TURN_STEP - 1e-6).astype(int)
    owners, steps = ranges(0, counts + 1)
    return owners, legs.headings[which[owners]] * np.exp(
        1j * legs.turns[which[owners]] * steps / counts[owners].clip(1)
    )


def _legs(paths: GuidePaths, vehicle: int, route: Route, horizon: float, footprint: Footprint) -> Iterator[Legs]:
    """On a lift's edge, a vehicle stands at both ends."""

    def legs(nodes: np.ndarray, starts: np.ndarray, ends: np.ndarray, *motion: np.ndarray | complex) -> Legs:
        kept = ends > starts
        columns = (
            np.broadcast_to(column, kept.shape)[kept]
            for column in (vehicle, paths.levels[nodes], starts, ends, *motion)
        )
        return Legs(*columns)

    way = stretches(paths, route, edges_driven(paths, route))
    is_lift, origins, destinations = paths.is_lift[way.edges], paths.origins[way.edges], paths.destinations[way.edges]
    velocities = (way.destinations - way.origins) / (way.ends - way.starts).clip(1e-300)
    yield legs(origins, way.starts, np.where(is_lift, way.starts, way.ends), way.origins, velocities, way.headings, 0.0)
    for nodes in origins[is_lift], destinations[is_lift]:
        yield legs(nodes, way.starts[is_lift], way.ends[is_lift], paths.points[nodes], 0j, way.headings[is_lift], 0.0)

    # Between two stretches it stands, or turns in a moment. It takes the shorter way, as it drives either way round.
    starts, ends = np.append(route.arrivals[0], way.ends), np.append(way.starts, min(route.departures[-1], horizon))
    before, after = _around(paths, route, way)
    turns = np.angle((after * before.conj()) ** 2) / 2 * bool(footprint.length)
    ends = np.maximum(ends, starts + _MOMENT * (abs(turns) > 1e-6))
    nodes = np.append(origins, route.places[-1] if route.places[-1] >= 0 else paths.origins[~route.places[-1]])
    points = np.append(way.origins, paths.points_of(route.places[-1:], route.shares[-1:]))
    yield legs(nodes, starts, ends, points, 0j, before, turns)


def _around(paths: GuidePaths, route: Route, way: Stretches) -> tuple[np.ndarray, np.ndarray]:
    """The headings before and after each end of a stretch. One that never drives faces along its place's first edge."""
    if len(way.edges):
        return np.append(way.headings[0], way.headings), np.append(way.headings, way.headings[-1])
    heading = paths.lines.directions[paths.lines.firsts[np.searchsorted(paths.origins, route.places[:1])]]
    return np.where(heading, heading, 1), np.where(heading, heading, 1)


def _neighbours(legs: Legs, diameter: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of two vehicles' legs that touch one square of a grid at one time. The second starts no sooner."""
    owners, squares = _squares(legs, diameter)
    ranked = legs.starts.argsort(kind="stable")
    turns, endings = np.empty_like(ranked), np.searchsorted(legs.starts[ranked], legs.ends)
    turns[ranked] = np.arange(len(ranked))
    keys = np.sort(squares * len(ranked) + turns[owners])
    owners = ranked[turns := keys % len(ranked)]
    counts = (np.searchsorted(keys, keys - turns + endings[owners]) - np.arange(len(keys)) - 1).clip(0)
    cuts = np.searchsorted(counts.cumsum(), np.arange(_MOST_PAIRS, counts.sum(), _MOST_PAIRS))
    for some in np.split(np.arange(len(keys)), cuts):
        which, step = ranges(0, counts[some])
        first, second = owners[some[which]], owners[some[which] + 1 + step]
        differ = legs.vehicles[first] != legs.vehicles[second]
        yield first[differ], second[differ]


def _squares(legs: Legs, diameter: float) -> tuple[np.ndarray, np.ndarray]:
    """Each leg, once for each square that the box around its vehicle reaches; and that square."""
    ends = np.array([legs.origins, legs.origins + legs.velocities * (legs.ends - legs.starts)])
    points = np.array([ends.real, ends.imag])  # axes × ends × legs
    low, high = points.min(axis=1) - diameter / 2, points.max(axis=1) + diameter / 2
    side = max(3 * np.sqrt(((high - low) ** 2).mean()), (high.max(axis=1) - low.min(axis=1)).max() / 4000)
    low, high = (((bound - low.min(axis=1, keepdims=True)) / side).astype(int) for bound in (low, high))
    across, down = high - low + 1
    owners, step = ranges(0, across * down)
    columns, rows = low[0, owners] + step // down[owners], low[1, owners] + step % down[owners]
    return owners, (legs.levels[owners] * 4096 + columns) * 4096 + rows
