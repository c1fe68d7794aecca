"""Random floors. Each fills a square matrix with distances between its places, in no particular unit."""

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.chance import below, between, happens, pick, uniform, whole


@routine
def draw_travel(rng: np.ndarray, travel: np.ndarray, mean: float, scratch: np.ndarray) -> None:
    """Whole numbers, with about the given mean between two different places. `scratch` is 2 × places."""
    places, kind = len(travel), below(rng, 4)
    if kind < 2:
        _loop(rng, travel, scratch[0])
        for _ in range(kind * (1 + below(rng, places))):
            _add_shortcut(rng, travel)
    elif kind == 2:
        _aisles(rng, travel, scratch[0], scratch[1])
    else:
        _measured(rng, travel)
    total = 0.0
    for a, b in np.ndindex(travel.shape):
        total += travel[a, b] * (a != b)
    for a, b in np.ndindex(travel.shape):
        travel[a, b] = whole(travel[a, b] * mean * places * (places - 1) / total) * (a != b)


@inline
def _loop(rng: np.ndarray, distances: np.ndarray, stops: np.ndarray) -> None:
    """One guide path around the cell, usually one-way."""
    length, one_way = 0.0, happens(rng, 0.7)
    for place in range(len(distances)):
        stops[place], length = length, length + between(rng, (1.0, 3.0))
    for a, b in np.ndindex(distances.shape):
        ahead = stops[b] - stops[a] + length * (b < a)
        distances[a, b] = ahead if one_way else min(ahead, length - ahead)


@inline
def _add_shortcut(rng: np.ndarray, distances: np.ndarray) -> None:
    entry, exit, length = below(rng, len(distances)), below(rng, len(distances)), between(rng, (1.0, 4.0))
    for a, b in np.ndindex(distances.shape):
        distances[a, b] = min(distances[a, b], distances[a, entry] + length + distances[exit, b])


@inline
def _aisles(rng: np.ndarray, distances: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Two-way aisles at right angles."""
    width = pick(rng, (0.1, 0.5, 1.0))
    for place in range(len(distances)):
        x[place], y[place] = uniform(rng), width * uniform(rng)
    for a, b in np.ndindex(distances.shape):
        distances[a, b] = abs(x[a] - x[b]) + abs(y[a] - y[b]) + 0.1


@inline
def _measured(rng: np.ndarray, distances: np.ndarray) -> None:
    """Times as a stopwatch finds them: neither symmetric nor keeping the triangle inequality."""
    for a, b in np.ndindex(distances.shape):
        distances[a, b] = between(rng, (1.0, 4.0))
