"""The forward pass of `RowNetwork`, compiled, so that a policy runs inside a kernel and without torch."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from agvgym.core.batch import Observation
from agvgym.core.compile import inline, kernel, routine

MASKED = -1e8  # a finite logit, so that a row's zero probability times its log is zero
LEAK = 0.1  # with none, half the units die at these learning rates
_LANES = 16

# The order of the weights, by torch's names. Each matrix is stored as inputs × outputs.
OUTER_LAYERS = "read_row.weight", "read_row.bias", "read_context.weight", "read_context.bias", "score.weight"
_ROUND = "attend.weight", "attend.bias", "from_row.weight", "from_row.bias", "from_summary.weight"


class Network(NamedTuple):
    weights: np.ndarray
    width: int
    depth: int

    @staticmethod
    def of(layers: Mapping[str, np.ndarray], row_features: int) -> "Network":
        """If only one of the network and the environment has the lookahead, its columns go or count for nothing."""
        (width, known), depth = layers["read_row.weight"].shape, sum(name.endswith(_ROUND[0]) for name in layers)
        first = np.pad(layers["read_row.weight"][:, :row_features], [(0, 0), (0, max(row_features - known, 0))])
        names = [*OUTER_LAYERS[1:], "score.bias", "encode.weight", "encode.bias"]
        names += [f"rounds.{number}.{name}" for number in range(depth) for name in _ROUND]
        parts = [first, *(layers[name] for name in names)]
        return Network(np.concatenate([part.T.ravel() for part in parts], dtype=np.float32), width, depth)

    def scratch(self, rows: int) -> tuple[np.ndarray, np.ndarray]:
        return np.empty((rows + 4, self.width), np.float32), np.empty(rows, np.float32)

    def logits(self, observation: Observation) -> np.ndarray:
        """Of a batch: observations × rows."""
        scores = np.full(observation["action_mask"].shape, MASKED, np.float32)
        counts = np.count_nonzero(observation["action_mask"], axis=1)
        hidden, _ = self.scratch(observation["candidates"].shape[1])
        _score_each(self, observation["candidates"], observation["context"], counts, hidden, scores)
        return scores


@kernel
def _score_each(
    network: Network,
    candidates: np.ndarray,
    context: np.ndarray,
    counts: np.ndarray,
    hidden: np.ndarray,
    scores: np.ndarray,
) -> None:
    for index in range(len(counts)):
        if counts[index]:
            score(network, candidates[index][: counts[index]], context[index], hidden, scores[index])


@routine
def score(network: Network, rows: np.ndarray, context: np.ndarray, hidden: np.ndarray, scores: np.ndarray) -> None:
    weights, width, count = network.weights, network.width, len(rows)
    shared, spare = hidden[count], hidden[count + 1]
    read_context = (rows.shape[1] + 1) * width
    read_score = read_context + (len(context) + 1) * width
    encode = read_score + width + 1

    _add(shared, weights[read_context - width :], weights[read_score - width :])
    _multiply(shared, shared, context, weights[read_context:])
    for row in range(count):
        _multiply(spare, shared, rows[row], weights)
        _leak(spare)
        _multiply(hidden[row], weights[encode + width * width :], spare, weights[encode:])
        _leak(hidden[row])
    for number in range(network.depth):
        start = encode + (width + 1) * width + number * (3 * width * width + 2 * width + 1)
        _compare_rows(weights[start:], hidden, count, scores)
    for row in range(count):
        scores[row] = _dot(hidden[row], weights[read_score:])


@inline
def _compare_rows(weights: np.ndarray, hidden: np.ndarray, count: int, interest: np.ndarray) -> None:
    """One `_Round`."""
    width, most, total = hidden.shape[1], np.float32(-np.inf), np.float32(0)
    shared, spare, mean, best = hidden[count], hidden[count + 1], hidden[count + 2], hidden[count + 3]
    for row in range(count):
        interest[row] = _dot(hidden[row], weights)
        most = max(most, interest[row])
    for row in range(count):
        interest[row] = np.exp(interest[row] - most)
        total += interest[row]
    mean[:], best[:] = 0, 0
    for row in range(count):
        own, even, favoured = hidden[row], np.float32(1 / count), interest[row] / total
        for unit in range(width):
            mean[unit] += even * own[unit]
            best[unit] += favoured * own[unit]
    from_row, from_summary = weights[width + 1 :], weights[(width + 1) * (width + 1) :]
    _multiply(shared, from_row[width * width :], mean, from_summary)
    _multiply(shared, shared, best, from_summary[width * width :])
    for row in range(count):
        _multiply(spare, shared, hidden[row], from_row)
        _leak(spare)
        _add(hidden[row], hidden[row], spare)


@inline
def _add(target: np.ndarray, first: np.ndarray, second: np.ndarray) -> None:
    for unit in range(len(target)):
        target[unit] = first[unit] + second[unit]


@inline
def _leak(values: np.ndarray) -> None:
    for unit in range(len(values)):
        values[unit] = max(values[unit], np.float32(LEAK) * values[unit])


@inline
def _dot(values: np.ndarray, weights: np.ndarray) -> np.float32:
    """The bias follows the weights."""
    total = weights[len(values)]
    for unit in range(len(values)):
        total += values[unit] * weights[unit]
    return total


@inline
def _multiply(target: np.ndarray, bias: np.ndarray, inputs: np.ndarray, matrix: np.ndarray) -> None:
    """target = bias + inputs @ matrix"""
    width = len(target)
    for first in range(0, width - _LANES + 1, _LANES):
        _multiply_lanes(target[first:], bias[first:], inputs, matrix[first:], width)
    for unit in range(width - width % _LANES, width):
        total = bias[unit]
        for position in range(len(inputs)):
            total += inputs[position] * matrix[position * width + unit]
        target[unit] = total


_primitive: Callable[[Any], Callable[..., Any]] = intrinsic


@_primitive
def _multiply_lanes(typing: Any, target: Any, bias: Any, inputs: Any, matrix: Any, stride: Any) -> Any:
    """The first `_LANES` outputs. Their sums stay in vector registers, which the compiler would not dare on its own."""
    kinds, vector = (target, bias, inputs, matrix), ir.VectorType(ir.FloatType(), _LANES)
    assert all(kind.dtype == types.float32 and kind.layout == "C" for kind in kinds)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> None:
        out, start, values, weights = (context.make_array(k)(context, builder, a) for k, a in zip(kinds, arguments))

        def lanes(pointer: Any) -> Any:
            return builder.bitcast(pointer, vector.as_pointer())

        total = cgutils.alloca_once(builder, vector)
        builder.store(builder.load(lanes(start.data), align=4), total)
        with cgutils.for_range(builder, values.nitems) as loop:
            value = builder.load(builder.gep(values.data, [loop.index]))
            first = builder.insert_element(vector(ir.Undefined), value, cgutils.int32_t(0))
            repeated = builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, _LANES)([0] * _LANES))
            line = builder.load(lanes(builder.gep(weights.data, [builder.mul(loop.index, arguments[4])])), align=4)
            builder.store(builder.fadd(builder.load(total), builder.fmul(repeated, line)), total)
        builder.store(builder.load(total), lanes(out.data), align=4)

    return types.void(*kinds, stride), build
