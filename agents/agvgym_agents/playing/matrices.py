"""The arithmetic of small dense layers, compiled. All arrays are of 32-bit floats."""

import numpy as np

from agvgym.core.jit import inline, routine, summing


@inline
def leak(values: np.ndarray, slope: float) -> None:
    flat = values.flat
    for position in range(values.size):
        flat[position] = max(flat[position], np.float32(slope) * flat[position])


@inline
def add_scaled(target: np.ndarray, factor: float, values: np.ndarray) -> None:
    for unit in range(len(target)):
        target[unit] += np.float32(factor) * values[unit]


@summing
def dot(values: np.ndarray, weights: np.ndarray) -> np.float32:
    total = np.float32(0)
    for unit in range(len(values)):
        total += values[unit] * weights[unit]
    return total


@routine
def summarise(rows: np.ndarray, attend: np.ndarray, attention: np.ndarray, summary: np.ndarray) -> None:
    """Two rows: the mean of `rows`, and their mean under `attention`, which is the softmax of `rows @ attend`."""
    count, most, total = len(rows), np.float32(-np.inf), np.float32(0)
    for row in range(count):
        attention[row] = dot(rows[row], attend)
        most = max(most, attention[row])
    for row in range(count):
        attention[row] = np.exp(max(attention[row] - most, np.float32(-50)))  # subnormal numbers are very slow
        total += attention[row]
    for unit in range(rows.shape[1]):
        summary[0, unit] = summary[1, unit] = 0
    for row in range(count):
        attention[row] /= total
        add_scaled(summary[0], 1 / count, rows[row])
        add_scaled(summary[1], attention[row], rows[row])
