"""Operations on flat arrays in compiled code, where slice assignment would allocate."""

import numpy as np

from agvgym.core.jit import inline


@inline
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline
def shift(sequence: np.ndarray, origin: int, destination: int) -> None:
    """Move one element to another position; those between close up."""
    moved = sequence[origin]
    for index in range(origin, destination):
        sequence[index] = sequence[index + 1]
    for index in range(origin, destination, -1):
        sequence[index] = sequence[index - 1]
    sequence[destination] = moved


@inline
def rank(values: np.ndarray, order: np.ndarray) -> None:
    """Fill `order` with the indices of `values` from least to greatest, by Shell's sort."""
    for index in range(len(values)):
        order[index] = index
    for gap in (701, 301, 132, 57, 23, 10, 4, 1):
        for index in range(gap, len(values)):
            moved, place = order[index], index
            while place >= gap and values[order[place - gap]] > values[moved]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = moved
