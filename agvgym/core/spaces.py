"""Action spaces that sample under a mask of any type. Gymnasium's own take only int8, and ours are bool.

Models saved by SB3 hold the name of this module, so it cannot move.
"""

from copy import copy, deepcopy
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.vector.utils import batch_space


def copied_rng(rng: np.random.Generator | None) -> np.random.Generator | None:
    """Several times as fast as `deepcopy`."""
    if rng is None:
        return None
    source: Any = rng.bit_generator
    bits = type(source)(copy(source.seed_seq))
    bits.state = source.state
    return np.random.Generator(bits)


class Rows(spaces.Discrete):
    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(None if mask is None else np.asarray(mask, np.int8), probability)


class RowsOfEach(spaces.MultiDiscrete):
    def sample(self, mask: Any = None, probability: Any = None) -> Any:
        return super().sample(None if mask is None else tuple(np.asarray(mask, np.int8)), probability)


@batch_space.register(Rows)
def _batch_rows(space: Rows, n: int = 1) -> RowsOfEach:
    return RowsOfEach(np.full(n, space.n), seed=deepcopy(space.np_random))
