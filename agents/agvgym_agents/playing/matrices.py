"""The arithmetic of small dense layers, compiled. All arrays are of 32-bit floats."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils

from agvgym.core.compile import inline, routine, summing
from agvgym.core.compiler import primitive

_LANES, _TALL, _WIDE = 16, 6, 4  # six vectors of sums, or four, leave AVX2 enough registers for the factors


@routine
def add_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """target += left @ right. Of `right` only the numbers count, not the shape. Equal rows give equal bits."""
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
