"""Operations on named tuples that compiled code lacks."""

import operator
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# Callers leave out the first parameter, which is numba's.
_primitive: Callable[[Any], Callable[..., Any]] = intrinsic


@_primitive
def take(typing: Any, batch: Any, index: Any) -> Any:
    """`take(batch, i)` is the same named tuple, holding `array[i]` for each array of the batch."""
    lookups = [typing.resolve_function_type(operator.getitem, (array, index), {}) for array in batch]
    single = types.BaseTuple.from_types([lookup.return_type for lookup in lookups], batch.instance_class)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        arrays, position = cgutils.unpack_tuple(builder, arguments[0]), arguments[1]
        members = [
            context.get_function(operator.getitem, lookup)(
                builder, (array, context.cast(builder, position, index, lookup.args[1]))
            )
            for lookup, array in zip(lookups, arrays)
        ]
        return context.make_tuple(builder, single, members)

    return single(batch, index), build


@_primitive
def store(typing: Any, target: Any, values: Any) -> Any:
    """`store(row, values)` writes a named tuple of numbers and flags to a contiguous float32 row."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        first = context.make_array(target)(context, builder, arguments[0]).data
        for position, (kind, value) in enumerate(zip(values, cgutils.unpack_tuple(builder, arguments[1]))):
            converted = context.cast(builder, value, kind, types.float32)
            builder.store(converted, cgutils.gep(builder, first, position))

    return types.void(target, values), build


@_primitive
def mirror(typing: Any, source: Any, target: Any) -> Any:
    """`mirror(source, target)` copies each contiguous array and record that the two tuples do not share."""

    def extent(context: Any, builder: Any, kind: Any, value: Any) -> tuple[Any, Any]:
        if isinstance(kind, types.Record):
            return value, cgutils.intp_t(kind.size)
        array = context.make_array(kind)(context, builder, value)
        return array.data, builder.mul(array.nitems, array.itemsize)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        for kind, original, copy in zip(source, *(cgutils.unpack_tuple(builder, each) for each in arguments)):
            (origin, size), (destination, _) = (
                extent(context, builder, kind, original),
                extent(context, builder, kind, copy),
            )
            with builder.if_then(builder.icmp_unsigned("!=", origin, destination)):
                cgutils.raw_memcpy(builder, destination, origin, size, 1)

    return types.void(source, target), build
