"""Random numbers for compiled solvers, from a state that the caller owns, so that runs repeat exactly."""

import numpy as np

from agvgym.core.compile import inline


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
