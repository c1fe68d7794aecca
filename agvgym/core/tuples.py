"""Operations on named tuples of arrays.

A *batch* is such a tuple with one more axis in front. An array whose first axis has one entry serves every member.
"""

import operator
from collections.abc import Container, Iterable
from functools import cache
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from agvgym.core.compiler import primitive
from agvgym.core.references import Reference, field_of

Simulation = Any  # see `agvgym.core.stepping`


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


@primitive
def take(typing: Any, batch: Any, index: Any) -> Any:
    """`take(batch, i)` is `member` for compiled code. The member lasts until this line runs again."""
    lookups = [typing.resolve_function_type(operator.getitem, (array, index), {}) for array in batch.target]
    single = Reference(batch.target.instance_class, [lookup.return_type for lookup in lookups])

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        members = cgutils.alloca_once(builder, context.get_value_type(single.target))
        for number, lookup in enumerate(lookups):
            array = field_of(builder, arguments[0], number)
            position = context.cast(builder, arguments[1], index, lookup.args[1])
            length = builder.extract_value(context.make_array(lookup.args[0])(context, builder, array).shape, 0)
            position = builder.select(builder.icmp_unsigned("==", length, length.type(1)), position.type(0), position)
            part = context.get_function(operator.getitem, lookup)(builder, (array, position))
            builder.store(part, cgutils.gep_inbounds(builder, members, 0, number))
        return members

    return single(batch, index), build


@primitive
def store(typing: Any, target: Any, values: Any) -> Any:
    """`store(row, values)` writes a named tuple of numbers and flags to a contiguous float32 row."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        first = context.make_array(target)(context, builder, arguments[0]).data
        for position, (kind, value) in enumerate(zip(values, cgutils.unpack_tuple(builder, arguments[1]))):
            converted = context.cast(builder, value, kind, types.float32)
            builder.store(converted, cgutils.gep(builder, first, position))

    return types.void(target, values), build


@primitive
def mirror(typing: Any, source: Any, target: Any) -> Any:
    """`mirror(source, target)` copies each contiguous array and record that the two tuples do not share."""

    def extent(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
        if isinstance(kind, types.Record):
            return value, cgutils.intp_t(kind.size)
        array = context.make_array(kind)(context, builder, value)
        return array.data, builder.mul(array.nitems, array.itemsize)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        for number, kind in enumerate(source.target):
            original, copy = (field_of(builder, each, number) for each in arguments)
            origin, size = extent(context, builder, kind, original)
            destination, _ = extent(context, builder, kind, copy)
            with builder.if_then(builder.icmp_unsigned("!=", origin, destination)):
                cgutils.raw_memcpy(builder, destination, origin, size, 1)

    return types.void(source, target), build
