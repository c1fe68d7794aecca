"""A route as straight *stretches*, on each of which the vehicle moves evenly. The checker judges motion by these."""

from typing import NamedTuple

import numpy as np

from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.routes import Route


class Stretches(NamedTuple):
    drives: np.ndarray  # of which each is a part
    edges: np.ndarray
    parts: np.ndarray  # the share of its edge that it covers
    starts: np.ndarray  # times
    ends: np.ndarray
    origins: np.ndarray  # points
    destinations: np.ndarray
    headings: np.ndarray  # on a lift, the one that the vehicle had before


def stretches(paths: GuidePaths, route: Route, edges: np.ndarray) -> Stretches:
    """`edges` are by drive."""
    lines, first_shares, last_shares = (
        paths.lines,
        route.shares[:-1],
        np.where(route.places[1:] < 0, route.shares[1:], 1),
    )
    drives, chords = ranges(*lines.chords(edges, first_shares, last_shares))
    first, last, edges = first_shares[drives], last_shares[drives], edges[drives]
    low, high = np.maximum(lines.shares[chords], first), np.minimum(lines.shares[chords + 1], last)
    paces = (route.arrivals[1:] - route.departures[:-1])[drives] / (last - first).clip(1e-300)
    starts, ends = route.departures[drives] + paces * (low - first), route.arrivals[drives + 1] - paces * (last - high)

    known = np.flatnonzero(paths.has_heading[edges])
    latest = known[(np.searchsorted(known, np.arange(len(edges)), "right") - 1).clip(0)] if len(known) else None
    headings = np.ones(len(edges), complex) if latest is None else lines.directions[chords[latest]]
    corners, along = lines.corners[chords], lines.directions[chords] * lines.lengths[edges]
    origins, destinations = (corners + along * (shares - lines.shares[chords]) for shares in (low, high))
    return Stretches(drives, edges, high - low, starts, ends, origins, destinations, headings)
