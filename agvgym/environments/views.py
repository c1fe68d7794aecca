"""Building `rows()` and `state()` from a batch's arrays, for all copies at once.

Every array has the copies as its first axis. Whatever does not apply, or is not there in one copy, is -1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE

View = dict[str, np.ndarray]


def first(counts: np.ndarray) -> np.ndarray:
    """Copies × items: whether each copy has so many."""
    return np.arange(counts.max()) < counts[:, None]


def pick(array: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """Each copy's own items. An index out of range gives any item, for the caller to mask."""
    if not array.shape[1]:
        return np.zeros(indices.shape, array.dtype)
    copies = np.arange(len(array)).reshape(-1, *[1] * (indices.ndim - 1))
    return array[copies, indices.clip(0, array.shape[1] - 1)]


def only(where: np.ndarray, values: np.ndarray) -> np.ndarray:
    """As plain integers or floats."""
    return np.where(where, values.astype(float if values.dtype.kind == "f" else np.int64, copy=False), NONE)


def items(prefix: str, known: np.ndarray, **columns: np.ndarray) -> View:
    """Arrays that end with the last item that any copy knows of."""
    known = known[:, : np.flatnonzero(known.any(axis=0)).max(initial=-1) + 1]
    return {f"{prefix}_{name}": only(known, column[:, : known.shape[1]]) for name, column in columns.items()}


def matrix(values: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return only(first(rows)[:, :, None] & first(columns)[:, None], values[:, : rows.max(), : columns.max()])


def as_rows(counts: np.ndarray, width: int, kinds: Sequence[str], columns: View) -> Any:
    """Copies × `width` records, whose `kind` is a word. Beyond the legal ones it is empty."""
    legal = first(counts)
    columns = {name: only(legal, column[:, : legal.shape[1]]) for name, column in columns.items()}
    words = np.array([*kinds, ""])[columns.pop("kind")]
    rows = np.empty(
        (len(counts), width), [("kind", words.dtype), *((name, each.dtype) for name, each in columns.items())]
    )
    rows[:] = ("", *[NONE] * len(columns))
    for name, column in ({"kind": words} | columns).items():
        rows[name][:, : legal.shape[1]] = column
    return rows.view(np.recarray)


def frozen(array: Any) -> np.ndarray:
    array = np.array(array)
    array.flags.writeable = False
    return array
