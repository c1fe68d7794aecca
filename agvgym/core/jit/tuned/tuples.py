"""`take`, `store` and `mirror`, for tuples that are passed by reference."""

import operator
from typing import Any

from numba import types
from numba.core import cgutils

from agvgym.core.jit.tuned.compiler import primitive
from agvgym.core.jit.tuned.references import Reference, field_of


@primitive
def take(typing: Any, batch: Any, index: Any) -> Any:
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
    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        first = context.make_array(target)(context, builder, arguments[0]).data
        for position, (kind, value) in enumerate(zip(values, cgutils.unpack_tuple(builder, arguments[1]))):
            converted = context.cast(builder, value, kind, types.float32)
            builder.store(converted, cgutils.gep(builder, first, position))

    return types.void(target, values), build


@primitive
def mirror(typing: Any, source: Any, target: Any) -> Any:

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
