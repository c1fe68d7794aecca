"""Ragged values of an `info`, in a form that stacks."""

from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np


@Number.register  # or else Tianshou would take a list of dicts apart
class _Whole(list[Any]):
    """A list that NumPy takes as one value."""

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        holder = np.empty((), object)
        holder[()] = list(self)
        return holder


def stackable(solution: Mapping[str, Any]) -> dict[str, Any]:
    """The same, for a replay buffer that keeps each entry in one array. Its lists differ in length between episodes."""
    return {key: _Whole(value) if _is_ragged(value) else value for key, value in solution.items()}


def _is_ragged(value: Any) -> bool:
    """A list of numbers is a point."""
    return isinstance(value, list) and not (value and isinstance(value[0], int | float))
