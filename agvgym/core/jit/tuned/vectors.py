"""`least_in_lanes`, in vector instructions that the compiler would not find by itself."""

from functools import partial, reduce
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from agvgym.core.jit.tuned.compiler import primitive

_COLUMNS = 8


@primitive
def least_in_lanes(typing: Any, table_kind: Any, row: Any, sources: Any, toll: Any) -> Any:
    lanes = ir.VectorType(ir.IntType(16), _COLUMNS)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        table = builder.bitcast(context.make_array(table_kind)(context, builder, arguments[0]).data, lanes.as_pointer())

        def apply(name: str, *values: Any) -> Any:
            kind, name = ir.FunctionType(lanes, [lanes, lanes]), f"llvm.{name}.v{_COLUMNS}i16"
            return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

        values = [
            builder.load(builder.gep(table, [each]), align=2) for each in cgutils.unpack_tuple(builder, arguments[2])
        ]
        first = builder.insert_element(lanes(ir.Undefined), arguments[3], cgutils.int32_t(0))
        tolls = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, _COLUMNS)([0] * _COLUMNS))
        total = apply("uadd.sat", reduce(partial(apply, "umin"), values), tolls)
        builder.store(total, builder.gep(table, [arguments[1]]), align=2)

    return types.void(table_kind, types.intp, types.UniTuple(types.intp, len(sources)), types.uint16), build
