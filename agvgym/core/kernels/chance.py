"""Random numbers for compiled code, from a state that the caller owns, so that runs repeat exactly."""

from typing import Any

import numpy as np

from agvgym.core.jit import inline


def seeded(seed: int) -> np.ndarray:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64)


@inline
def uniform(rng: np.ndarray) -> float:
    """A number in [0, 1), by SplitMix64 (Steele, Lea and Flood 2014)."""
    rng[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (rng[0] ^ (rng[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inline
def below(rng: np.ndarray, limit: int) -> int:
    return int(uniform(rng) * limit)


@inline
def exponential(rng: np.ndarray) -> float:
    return -np.log(1 - uniform(rng))


@inline
def normal(rng: np.ndarray) -> float:
    return np.sqrt(2 * exponential(rng)) * np.cos(2 * np.pi * uniform(rng))


@inline
def happens(rng: np.ndarray, probability: float) -> bool:
    return uniform(rng) < probability


@inline
def between(rng: np.ndarray, ends: Any) -> float:
    return ends[0] + (ends[1] - ends[0]) * uniform(rng)


@inline
def count(rng: np.ndarray, ends: Any) -> int:
    """A whole number, with both ends included."""
    return int(ends[0]) + below(rng, int(ends[1] - ends[0]) + 1)


@inline
def pick(rng: np.ndarray, values: tuple[Any, ...]) -> Any:
    return values[below(rng, len(values))]


@inline
def choose(rng: np.ndarray, chosen: np.ndarray, limit: int) -> None:
    """Fill `chosen` with different numbers below `limit`, in rising order."""
    found = 0
    for number in range(limit if len(chosen) else 0):
        if below(rng, limit - number) < len(chosen) - found:
            chosen[found], found = number, found + 1


@inline
def shuffle(rng: np.ndarray, values: np.ndarray) -> None:
    for position in range(1, len(values)):
        other = below(rng, position + 1)
        values[position], values[other] = values[other], values[position]


@inline
def whole(amount: float) -> float:
    """A drawn amount as a person would write it: rounded, and at least 1."""
    return max(np.rint(amount), 1.0)
