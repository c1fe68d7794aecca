"""A rule's best rows as one short vector, which any library's stock network can read."""

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.batch import Observation

PLACES = 4
_CONTRAST = 4.0  # good rows differ little, and a stock network is slow to notice small inputs


def names(candidates: tuple[str, ...], context: tuple[str, ...]) -> list[str]:
    others = [f"{name} {place}" for place in range(1, PLACES) for name in candidates]
    return [*(f"{name} 0" for name in candidates), *others, *(f"offered {n}" for n in range(1, PLACES)), *context]


def shortlist(observation: Observation, ranked: np.ndarray, which: np.ndarray) -> np.ndarray:
    """The first row as it is, the others by how they differ from it, whether each exists, and the context."""
    ranked, offered = ranked[which], ranked[which] != NONE
    rows = observation["candidates"][which[:, None], np.where(offered, ranked, ranked[:, :1])]
    rows[:, 1:] = np.tanh(_CONTRAST * (rows[:, 1:] - rows[:, :1]))
    parts = np.concatenate(
        [rows.reshape(len(which), PLACES * rows.shape[2]), offered[:, 1:], observation["context"][which]], axis=1
    )
    seen = np.zeros((len(observation["context"]), parts.shape[1]), np.float32)
    seen[which] = parts
    return seen
