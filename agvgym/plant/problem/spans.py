"""Arithmetic on spans of time."""

from collections.abc import Iterable

import numpy as np

Spans = np.ndarray  # each × (start, end)


def total_by(starts: np.ndarray, ends: np.ndarray, rates: np.ndarray | float, times: np.ndarray) -> np.ndarray:
    """The integral, up to each time, of rates that hold in spans which follow each other."""
    if not len(starts):
        return np.zeros(len(times))
    totals = np.append(0, ((ends - starts) * rates).cumsum())
    return np.interp(times, np.column_stack([starts, ends]).ravel(), totals.repeat(2)[1:-1])


def joined(spans: Iterable[tuple[float, float]] | Spans) -> Spans:
    """In order, and without overlaps."""
    starts, ends = np.sort(np.reshape(np.array(spans, float), (-1, 2)), axis=0).T
    gaps = np.flatnonzero(starts[1:] > ends[:-1])
    return np.column_stack([np.append(starts[:1], starts[gaps + 1]), np.append(ends[gaps], ends[-1:])])


def without(spans: Spans, *others: Spans) -> Spans:
    """The parts of spans in order that none of the others covers."""
    if not len(spans):
        return spans
    between = np.concatenate([[-np.inf], spans.ravel(), [np.inf]]).reshape(-1, 2)
    return joined(np.vstack([between, *others])).ravel()[1:-1].reshape(-1, 2)


def open_for(spans: Spans, times: np.ndarray) -> np.ndarray:
    """The time that spans, which may overlap, have lasted in sum by each time."""

    def since(moments: np.ndarray) -> np.ndarray:
        moments = np.sort(moments)
        passed = np.searchsorted(moments, times)
        return passed * times - np.append(0, moments.cumsum())[passed]

    return since(spans[:, 0]) - since(spans[:, 1])
