"""Splines, as the points that an edge runs through."""

from typing import Any

import numpy as np

from agvgym.core.data.polylines import essential
from agvgym.errors import InputError

_TOLERANCE = 0.018  # metres
_SAMPLES = 256  # between two knots


def curve(trajectory: dict[str, Any], start: complex, end: complex, place: str) -> dict[str, Any]:
    """The keys `via` and `trajectory` of an edge, from a NURBS in the layout of LIF and VDA 5050."""
    from scipy.interpolate import BSpline

    try:
        controls = np.array([[p["x"], p["y"], p.get("weight", 1)] for p in trajectory["controlPoints"]], float)
        knots, degree = np.array(trajectory["knotVector"], float), int(float(trajectory.get("degree", 1)))
        spans = np.unique(knots[degree : len(knots) - degree])
        steps = np.interp(np.arange((len(spans) - 1) * _SAMPLES + 1) / _SAMPLES, np.arange(len(spans)), spans)
        x, y, weights = BSpline(
            knots, np.column_stack([controls[:, :2], np.ones(len(controls))]) * controls[:, 2:], degree
        )(steps).T
        if not (np.isfinite(controls).all() and (weights > 0).all()):
            raise ValueError("its weights must be above 0, and its points finite")
    except (ValueError, IndexError, TypeError) as error:
        raise InputError(f"{place}: its trajectory is no curve: {error}") from None
    points = (x + 1j * y) / weights
    if abs(points[0] - end) + abs(points[-1] - start) < abs(points[0] - start) + abs(points[-1] - end):
        points, controls, knots = points[::-1], controls[::-1], knots[0] + knots[-1] - knots[::-1]
    points = np.concatenate([[start], points, [end]])
    via = points[essential(points, np.isin(np.arange(len(points)), [0, len(points) - 1]), _TOLERANCE)][1:-1].round(3)
    return {
        "via": [(point.real, point.imag) for point in via.tolist()],
        "trajectory": {
            "degree": degree,
            "knotVector": ((knots - knots[0]) / np.ptp(knots)).tolist(),
            "controlPoints": [{"x": x, "y": y, "weight": weight} for x, y, weight in controls.tolist()],
        },
    }


def drawn_length(start: complex, via: Any, end: complex) -> float:
    return float(abs(np.diff([start, *(complex(*point) for point in via), end])).sum())
