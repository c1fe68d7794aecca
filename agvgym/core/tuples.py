"""Two operations on named tuples that compiled code lacks."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic


@intrinsic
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


@intrinsic
def store(typing: Any, target: Any, values: Any) -> Any:
    """`store(row, values)` writes a named tuple of numbers and flags to a contiguous float32 row."""

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        first = context.make_array(target)(context, builder, arguments[0]).data
        for position, (kind, value) in enumerate(zip(values, cgutils.unpack_tuple(builder, arguments[1]))):
            converted = context.cast(builder, value, kind, types.float32)
            builder.store(converted, cgutils.gep(builder, first, position))

    return types.void(target, values), build
