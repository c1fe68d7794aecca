"""`add_product` and `least_in_lanes`, in vector instructions that the compiler would not find by itself."""

from functools import partial, reduce
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from agvgym.core.jit.tuned.compiler import HELPER_OPTIONS, PIPELINE, primitive

_COLUMNS = 8
_LANES, _TALL, _WIDE = 16, 6, 4  # six vectors of sums, or four, leave AVX2 enough registers for the factors


@numba.njit(**PIPELINE, **HELPER_OPTIONS)
def add_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    rows, columns = target.shape
    whole_rows, whole_columns = rows - rows % _TALL, columns - columns % _LANES
    for row in range(0, whole_rows, _TALL):
        for column in range(0, whole_columns, _LANES):
            _tall_tile(target, left, right, row, column)
    wide_columns = columns - columns % (_WIDE * _LANES)
    for row in range(whole_rows, rows):
        for column in range(0, wide_columns, _WIDE * _LANES):
            _wide_tile(target, left, right, row, column)
        for column in range(wide_columns, whole_columns, _LANES):
            _small_tile(target, left, right, row, column)
    for column in range(whole_columns, columns):
        for row in range(rows):
            _single(target, left, right, row, column)


def _tile(height: int, vectors: int, lanes: int = _LANES) -> Any:
    """`(target, left, right, row, column)` is `add_product` for one block of `target`."""

    def tile(typing: Any, target: Any, left: Any, right: Any, row: Any, column: Any) -> Any:
        kinds = target, left, right
        assert all(kind.dtype == types.float32 for kind in kinds) and target.layout == right.layout == "C"

        def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
            out, factors, lines = (context.make_array(k)(context, builder, a) for k, a in zip(kinds, arguments))
            row, column = arguments[3:]
            corners = [
                cgutils.get_item_pointer(context, builder, target, out, [row, column]),
                cgutils.get_item_pointer(context, builder, left, factors, [row, row.type(0)]),
                builder.gep(lines.data, [column]),
            ]
            strides = [builder.ashr(stride, row.type(2)) for stride in cgutils.unpack_tuple(builder, factors.strides)]
            values = [*corners, *strides, *(builder.extract_value(each.shape, 1) for each in (out, factors))]
            name = builder.module.get_unique_name("tile")
            function = ir.Function(builder.module, ir.FunctionType(ir.VoidType(), [v.type for v in values]), name)
            _write_tile(function, height, vectors, ir.VectorType(ir.FloatType(), lanes))
            builder.call(function, values)

        return types.void(*kinds, types.intp, types.intp), build

    return primitive(tile)


def _write_tile(function: Any, height: int, vectors: int, vector: Any) -> None:
    """The sums stay in registers. The compiler would not dare that on its own, nor have enough if it were inlined."""
    out, left, right, down, across, width, depth = function.args
    builder, lanes = ir.IRBuilder(function.append_basic_block()), vector.count
    function.linkage = "internal"
    function.attributes.add("noinline")
    kind = ir.FunctionType(vector, [vector] * 3)
    multiply_add = cgutils.get_or_insert_function(function.module, kind, f"llvm.fmuladd.v{lanes}f32")

    def line(corner: Any, row: Any) -> list[Any]:
        first = builder.gep(corner, [builder.mul(row, width)])
        return [builder.bitcast(cgutils.gep(builder, first, lanes * n), vector.as_pointer()) for n in range(vectors)]

    rows = [width.type(row) for row in range(height)]
    sums = [[cgutils.alloca_once_value(builder, builder.load(p, align=4)) for p in line(out, row)] for row in rows]
    with cgutils.for_range(builder, depth) as loop:
        parts, top = [builder.load(p, align=4) for p in line(right, loop.index)], builder.mul(loop.index, across)
        for row, totals in zip(rows, sums):
            factor = builder.load(builder.gep(builder.gep(left, [top]), [builder.mul(row, down)]))
            first = builder.insert_element(vector(ir.Undefined), factor, cgutils.int32_t(0))
            repeated = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, lanes)([0] * lanes))
            for part, total in zip(parts, totals):
                builder.store(builder.call(multiply_add, [repeated, part, builder.load(total)]), total)
    for row, totals in zip(rows, sums):
        for place, total in zip(line(out, row), totals):
            builder.store(builder.load(total), place, align=4)
    builder.ret_void()


_tall_tile, _wide_tile, _small_tile, _single = _tile(_TALL, 1), _tile(1, _WIDE), _tile(1, 1), _tile(1, 1, lanes=1)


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
