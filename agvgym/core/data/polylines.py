"""Polylines, whose points are complex numbers."""

from itertools import pairwise

import numpy as np


def to_chord(points: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """The distance of points from straight lines."""
    spans, offsets = ends - starts, points - starts
    return abs(offsets - spans * ((offsets * np.conj(spans)).real / np.maximum(abs(spans) ** 2, 1e-300)).clip(0, 1))


def essential(points: np.ndarray, ends: np.ndarray, tolerance: float) -> np.ndarray:
    """Which points are needed, beside those marked as `ends`, to stay that near the line (Douglas and Peucker 1973)."""
    kept = ends.copy()
    spans = [(first, last) for first, last in pairwise(np.flatnonzero(kept).tolist()) if last > first + 1]
    while spans:
        first, last = spans.pop()
        offsets = to_chord(points[first + 1 : last], points[first], points[last])
        if offsets.max(initial=0) > tolerance:
            kept[farthest := first + 1 + int(offsets.argmax())] = True
            spans += [(first, farthest), (farthest, last)]
    return kept
