"""Operations on named tuples of arrays.

A *batch* is such a tuple with one more axis in front. An array whose first axis has one entry serves every member.
"""

import operator
from collections.abc import Container, Iterable
from functools import cache
from typing import Any

import numpy as np

Simulation = Any  # see `agvgym.core.kernels.stepping`


def stacked(simulation: Simulation, size: int, shared: Container[str] = (), scratch: Container[str] = ()) -> Simulation:
    """A batch of copies."""
    return simulation._make(
        np.empty((size, *part.shape), part.dtype)
        if name in scratch
        else np.asarray(part)[None].repeat(1 if name in shared else size, 0)
        for name, part in simulation._asdict().items()
    )


def cloned(array: np.ndarray) -> np.ndarray:
    """NumPy would copy records field by field, which takes many times as long."""
    return np.ndarray(array.shape, array.dtype, bytearray(array.view(np.uint8).data)) if array.size else array.copy()


def with_member(batch: Simulation, size: int, index: int, simulation: Simulation, scratch: Container[str]) -> Any:
    """Write one member of so many. Arrays that have no room for it are replaced by larger ones."""
    arrays = list(batch)
    for number, (name, array, part) in enumerate(zip(batch._fields, batch, simulation)):
        if len(array) < size or (array.shape[1:] != part.shape and any(map(operator.lt, array.shape[1:], part.shape))):
            arrays[number] = np.zeros((size, *map(max, array.shape[1:], part.shape)), array.dtype)
            if name not in scratch:
                arrays[number][:, *map(slice, array.shape[1:])] = array
        if name not in scratch:
            target = arrays[number]
            if part.dtype.names and part.ndim:  # as plain bytes, for the same reason as in `cloned`
                target, part = target.view(_bytes(part.itemsize)), part.view(_bytes(part.itemsize))
            target[(index, *map(slice, part.shape))] = part
    return batch._make(arrays)


@cache
def _bytes(size: int) -> np.dtype[Any]:
    return np.dtype((np.void, size))


def positions(kind: Any) -> Any:
    """A named tuple that holds each of its fields' positions, by which compiled code can fill a few columns."""
    return kind(*range(len(kind._fields)))


def member(batch: Simulation, index: int) -> Simulation:
    return batch._make([array[index if len(array) > 1 else 0] for array in batch])


def with_spares(batch: Simulation, names: Iterable[str]) -> Simulation:
    """The batch, with room for one member in place of the named arrays, to `mirror` any member into."""
    return batch._replace(**{name: np.empty_like(getattr(batch, name)[:1]) for name in names})
