"""The network's two heavy operations, each in plain torch and as one compiled pass with its gradient.

At these sizes torch spends most of its time between the products, moving rows through memory.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import leaky_relu, linear

from agvgym.core.compile import kernel
from agvgym_agents.playing import matrices
from agvgym_agents.playing.matrices import add_product, add_scaled, dot, fill, leak

_BLOCK = 48  # rows that stay in the cache from one step of a pass to the next


def layer(inputs: Tensor, weight: Tensor, biases: Tensor, owners: Tensor, slope: float) -> Tensor:
    """A linear layer and a leaky ReLU. Each row has the bias that its owner names."""
    is_fit = inputs.shape[1] == weight.shape[1] and biases.shape[1] == weight.shape[0]  # or else torch says why not
    return (_Layer.apply if is_fit and _can_fuse(inputs) else _plain_layer)(inputs, weight, biases, owners, slope)


def summary(rows: Tensor, attend: Tensor, owners: Tensor, count: int) -> Tensor:
    """For each of so many owners, whose rows stand together: their mean, and their mean under a softmax."""
    return (_Summary.apply if _can_fuse(rows) else _plain_summary)(rows, attend, owners, count)


def _plain_layer(inputs: Tensor, weight: Tensor, biases: Tensor, owners: Tensor, slope: float) -> Tensor:
    return leaky_relu(
        linear(inputs, weight) + (biases if biases.shape[0] == 1 else biases.index_select(0, owners)), slope
    )


def _plain_summary(rows: Tensor, attend: Tensor, owners: Tensor, count: int) -> Tensor:
    def mean(weights: Tensor) -> Tensor:
        shares = weights / weights.new_zeros(count).index_add(0, owners, weights)[owners]
        return rows.new_zeros(count, rows.shape[1]).index_add(0, owners, rows * shares[:, None])

    interest = rows @ attend[0]
    most = interest.new_full((count,), -torch.inf).scatter_reduce(0, owners, interest.detach(), "amax")
    return torch.cat([mean(torch.ones_like(interest)), mean((interest - most[owners]).exp())], dim=1)


def _can_fuse(tensor: Tensor) -> bool:
    """Not on other devices or in other precisions, nor where torch has many cores, or has to see each operation."""
    watched = torch.jit.is_tracing() or torch.compiler.is_compiling() or torch._C._are_functorch_transforms_active()
    is_plain = tensor.is_cpu and tensor.dtype == torch.float32 and not torch.is_autocast_enabled("cpu")
    return is_plain and not watched and torch.get_num_threads() <= 2


def _call(function: Callable[..., None], *arguments: Any) -> None:
    """A kernel, on tensors. Those that it writes must be contiguous."""
    function(*[np.ascontiguousarray(a.numpy(force=True)) if isinstance(a, Tensor) else a for a in arguments])


def _for_second_order(plain: Callable[..., Tensor], arguments: list[Any], wanted: Any, gradient: Tensor) -> Any:
    """Gradients that can be differentiated again, as TRPO does."""
    # Views, since one argument may depend on another, and that path is not ours to follow.
    arguments = [each.view_as(each) if is_wanted else each for each, is_wanted in zip(arguments, wanted)]
    sources = [argument for argument, is_wanted in zip(arguments, wanted) if is_wanted]
    found = iter(torch.autograd.grad(plain(*arguments), sources, gradient, create_graph=True))
    return tuple(next(found) if is_wanted else None for is_wanted in wanted)


class _Layer(torch.autograd.Function):
    @staticmethod
    def forward(tape: Any, inputs: Tensor, weight: Tensor, biases: Tensor, owners: Tensor, slope: float) -> Tensor:
        outputs = inputs.new_empty(len(inputs), len(weight))
        _call(_layer, inputs, weight.T, biases, owners, outputs, slope)
        tape.save_for_backward(inputs, weight, biases, owners, outputs)
        tape.slope = slope
        return outputs

    @staticmethod
    def backward(tape: Any, gradient: Tensor) -> Any:
        inputs, weight, biases, owners, outputs = tape.saved_tensors
        if torch.is_grad_enabled():
            arguments = [inputs, weight, biases, owners, tape.slope]
            return _for_second_order(_plain_layer, arguments, tape.needs_input_grad, gradient)
        by_inputs = inputs.new_empty(len(inputs) * tape.needs_input_grad[0], inputs.shape[1])
        by_weight, by_biases = weight.new_zeros(weight.T.shape), biases.new_zeros(biases.shape)
        arrays = inputs, weight, owners, outputs, gradient, by_inputs, by_weight, by_biases
        _call(_layer_back, *arrays, tape.slope, np.empty((_BLOCK, len(weight)), np.float32))
        return by_inputs if tape.needs_input_grad[0] else None, by_weight.T, by_biases, None, None


class _Summary(torch.autograd.Function):
    @staticmethod
    def forward(tape: Any, rows: Tensor, attend: Tensor, owners: Tensor, count: int) -> Tensor:
        attention, summaries = rows.new_empty(len(rows)), rows.new_empty(count, 2, rows.shape[1])
        bounds = np.searchsorted(owners.numpy(), np.arange(count + 1))
        _call(_summary, rows, attend[0], attention, summaries, bounds)
        tape.save_for_backward(rows, attend, owners, attention, summaries)
        tape.bounds = bounds
        return summaries.flatten(1)

    @staticmethod
    def backward(tape: Any, gradient: Tensor) -> Any:
        rows, attend, owners, attention, summaries = tape.saved_tensors
        if torch.is_grad_enabled():
            arguments = [rows, attend, owners, len(summaries)]
            return _for_second_order(_plain_summary, arguments, tape.needs_input_grad, gradient)
        by_rows, by_attend = rows.new_empty(rows.shape), attend.new_zeros(attend.shape)
        arrays = rows, attend[0], attention, summaries, gradient.reshape(summaries.shape), by_rows, by_attend[0]
        _call(_summary_back, *arrays, tape.bounds)
        return by_rows, by_attend, None, None


@kernel
def _layer(
    inputs: np.ndarray, matrix: np.ndarray, biases: np.ndarray, owners: np.ndarray, outputs: np.ndarray, slope: float
) -> None:
    for first in range(0, len(inputs), _BLOCK):
        block = outputs[first : first + _BLOCK]
        for row in range(len(block)):
            fill(block[row], biases[owners[first + row]])
        add_product(block, inputs[first : first + _BLOCK], matrix)
        leak(block, slope)


@kernel
def _layer_back(
    inputs: np.ndarray,
    weight: np.ndarray,
    owners: np.ndarray,
    outputs: np.ndarray,
    gradient: np.ndarray,
    by_inputs: np.ndarray,
    by_matrix: np.ndarray,
    by_biases: np.ndarray,
    slope: float,
    scratch: np.ndarray,
) -> None:
    """Without rows in `by_inputs`, that gradient is not worked out."""
    for first in range(0, len(inputs), _BLOCK):
        block, wanted = inputs[first : first + _BLOCK], by_inputs[first : first + _BLOCK]
        for row in range(len(block)):
            own, output, given = scratch[row], outputs[first + row], gradient[first + row]
            for unit in range(len(own)):
                own[unit] = given[unit] * (np.float32(1) if output[unit] > 0 else np.float32(slope))
            add_scaled(by_biases[owners[first + row]], 1.0, own)
        add_product(by_matrix, block.T, scratch)
        flat = wanted.flat
        for position in range(wanted.size):
            flat[position] = 0
        add_product(wanted, scratch, weight)


@kernel
def _summary(
    rows: np.ndarray, attend: np.ndarray, attention: np.ndarray, summaries: np.ndarray, bounds: np.ndarray
) -> None:
    for owner in range(len(summaries)):
        matrices.summarise(
            rows[bounds[owner] : bounds[owner + 1]], attend, attention[bounds[owner] :], summaries[owner]
        )


@kernel
def _summary_back(
    rows: np.ndarray,
    attend: np.ndarray,
    attention: np.ndarray,
    summaries: np.ndarray,
    gradient: np.ndarray,
    by_rows: np.ndarray,
    by_attend: np.ndarray,
    bounds: np.ndarray,
) -> None:
    for owner in range(len(summaries)):
        by_mean, by_favoured, first, end = gradient[owner, 0], gradient[owner, 1], bounds[owner], bounds[owner + 1]
        usual, even = dot(by_favoured, summaries[owner, 1]), np.float32(1 / max(end - first, 1))
        for row in range(first, end):
            own, share = by_rows[row], attention[row]
            by_interest = share * (dot(by_favoured, rows[row]) - usual)
            for unit in range(len(own)):
                own[unit] = even * by_mean[unit] + share * by_favoured[unit] + by_interest * attend[unit]
            add_scaled(by_attend, by_interest, rows[row])
