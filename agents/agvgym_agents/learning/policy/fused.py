"""`RowNetwork` as a single operation to torch, which at these sizes spends half of its time between the products."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from agvgym_agents.learning.policy import layers
from agvgym_agents.playing.forward import LEAK

Arrays = dict[str, np.ndarray]


def can_fuse(*inputs: Tensor) -> bool:
    """Not on other devices or in other precisions, nor where torch has many cores, or has to see each operation."""
    watched = torch.jit.is_tracing() or torch.compiler.is_compiling() or torch._C._are_functorch_transforms_active()
    are_plain = all(each.is_cpu and each.dtype == torch.float32 and not each.requires_grad for each in inputs)
    return are_plain and not (watched or torch.is_autocast_enabled("cpu")) and torch.get_num_threads() <= 2


class Fused(torch.autograd.Function):
    """Gives the scores of packed rows, and the values. `plain` gives the same in torch."""

    @staticmethod
    def forward(
        tape: Any, plain: Callable[[], Any], inputs: list[Tensor], names: list[str], *parameters: Tensor
    ) -> tuple[Tensor, Tensor]:
        tape.save_for_backward(*parameters)
        tape.plain, tape.run = plain, _Run(dict(zip(names, map(_array, parameters))), *map(_array, inputs))
        return torch.from_numpy(tape.run.scores), torch.from_numpy(tape.run.values)

    @staticmethod
    def backward(tape: Any, *gradients: Tensor) -> Any:
        parameters = tape.saved_tensors  # torch checks that they have not changed
        if torch.is_grad_enabled():  # the gradient is to be differentiated again, as in TRPO
            wanted = [parameter for parameter in parameters if parameter.requires_grad]
            found = iter(torch.autograd.grad(tape.plain(), wanted, gradients, create_graph=True))
            return None, None, None, *(next(found) if parameter.requires_grad else None for parameter in parameters)
        return None, None, None, *map(torch.from_numpy, tape.run.gradients(*map(_array, gradients)).values())


def _array(tensor: Tensor) -> np.ndarray:
    return np.ascontiguousarray(tensor.numpy(force=True))


class _Run:
    """A forward pass, which keeps what the backward one needs."""

    def __init__(self, weights: Arrays, rows: np.ndarray, context: np.ndarray, owners: np.ndarray) -> None:
        self.weights, self.owners, self.bounds = weights, owners, owners.searchsorted(np.arange(len(context) + 1))
        self.passed: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray, float]] = {}  # by layer
        self.rounds: dict[str, tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]] = {}  # the arrays of its summary
        situation = self._layer("read_context", context, weights["read_context.bias"], slope=1.0)
        rows = self._layer("read_row", rows, situation + weights["read_row.bias"])
        rows = self._layer("encode", rows, weights["encode.bias"])
        for name in (name.removesuffix("attend.bias") for name in weights if name.endswith("attend.bias")):
            attention, summary = np.empty(len(rows), np.float32), np.empty((len(context), 2, rows.shape[1]), np.float32)
            attend = weights[f"{name}attend.weight"][0]
            self.rounds[name] = rows, attend, attention, summary
            layers.summary(rows, attend, attention, summary, self.bounds)
            both = summary.reshape(len(context), 2 * rows.shape[1])
            shared = self._layer(f"{name}from_summary", both, weights[f"{name}from_row.bias"], slope=1.0)
            rows = rows + self._layer(f"{name}from_row", rows, shared)
        judged = self._layer("value.0", np.hstack([both, situation]), weights["value.0.bias"])
        self.last = {"score": rows, "value.2": judged}
        self.scores, self.values = (
            np.einsum("ij,kj->ik", inputs, weights[f"{name}.weight"]) + weights[f"{name}.bias"]
            for name, inputs in self.last.items()
        )

    def _layer(self, name: str, inputs: np.ndarray, bias: np.ndarray, slope: float = LEAK) -> np.ndarray:
        """The bias is one for all, or one for each observation."""
        weight, owners = self.weights[f"{name}.weight"], self.owners if bias.ndim > 1 else np.zeros(len(inputs), int)
        outputs = np.empty((len(inputs), len(weight)), np.float32)
        layers.layer(inputs, weight.T.copy(), np.atleast_2d(bias), owners, outputs, slope)
        self.passed[name] = inputs, owners, outputs, slope
        return outputs

    def gradients(self, by_scores: np.ndarray, by_values: np.ndarray) -> Arrays:
        found = {name: np.zeros_like(weight) for name, weight in self.weights.items()}
        count, width = self.last["value.2"].shape

        def zeros(*shape: int) -> np.ndarray:
            return np.zeros(shape, np.float32)

        def back(name: str, gradient: np.ndarray, by_bias: np.ndarray, by_inputs: np.ndarray) -> np.ndarray:
            (inputs, owners, outputs, slope), weight = self.passed[name], self.weights[f"{name}.weight"]
            by_matrix, scratch = zeros(*weight.T.shape), zeros(layers.BLOCK, width)
            results = by_inputs, by_matrix, np.atleast_2d(by_bias)
            layers.layer_back(inputs, weight, owners, outputs, gradient, *results, slope, scratch)
            found[f"{name}.weight"][:] = by_matrix.T
            return by_inputs

        for (name, inputs), gradient in zip(self.last.items(), (by_scores, by_values)):
            found[f"{name}.weight"][:], found[f"{name}.bias"][:] = (
                np.einsum("ik,ij->kj", gradient, inputs),
                gradient.sum(),
            )
        by_rows, by_judged = by_scores * self.weights["score.weight"], by_values * self.weights["value.2.weight"]
        by_both = back("value.0", by_judged, found["value.0.bias"], zeros(count, 3 * width))
        by_summary, unwanted = by_both[:, : 2 * width].copy(), zeros(0, width)
        for name, summarised in reversed(self.rounds.items()):
            back(f"{name}from_row", by_rows, by_shared := zeros(count, width), by_rows)
            back(f"{name}from_summary", by_shared, found[f"{name}from_row.bias"], by_summary)
            by_attend = found[f"{name}attend.weight"][0]
            layers.summary_back(*summarised, by_summary.reshape(count, 2, width), by_rows, by_attend, self.bounds)
            by_summary[:] = 0
        by_rows = back("encode", by_rows, found["encode.bias"], np.zeros_like(by_rows))
        back("read_row", by_rows, by_situation := zeros(count, width), unwanted)
        found["read_row.bias"][:] = by_situation.sum(axis=0)
        back("read_context", by_situation + by_both[:, 2 * width :], found["read_context.bias"], unwanted)
        return found
