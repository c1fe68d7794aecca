"""A policy as an ONNX model, for a fleet manager that has no Python."""

import io
import warnings
from importlib.util import find_spec
from pathlib import Path

import torch
from torch import Tensor, nn

from agvgym.errors import InputError
from agvgym.files import PathLike, check_writable, write_atomically
from agvgym_agents.learning.policy.network import RowNetwork
from agvgym_agents.learning.policy.storage import load_policy


class _Chooser(nn.Module):
    def __init__(self, network: RowNetwork) -> None:
        super().__init__()
        self.network = network

    def forward(self, candidates: Tensor, context: Tensor, action_mask: Tensor) -> tuple[Tensor, Tensor]:
        logits = self.network.score_padded(candidates, context, action_mask.float() > 0)
        return logits.argmax(dim=1), logits


def export_policy(source: PathLike, output: Path) -> None:
    """It takes a batch of observations by their keys, with any number of rows, and gives `action` and `logits`."""
    if output.suffix.lower() != ".onnx":
        raise InputError(f"{output}: a policy is exported as .onnx")
    if find_spec("onnx") is None:
        raise InputError('exporting needs the extra `onnx`: pip install ".[onnx]"')
    check_writable(output)
    network, model = load_policy(source).network, io.BytesIO()
    example = {
        "candidates": torch.zeros(2, 3, network.read_row.in_features),
        "context": torch.zeros(2, network.read_context.in_features),
        "action_mask": torch.ones(2, 3, dtype=torch.int8),
    }
    axes = {name: {0: "batch", 1: "rows"} for name in ("candidates", "action_mask", "logits")}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the tracer fixes the number of columns, as it should
        torch.onnx.export(
            _Chooser(network),
            tuple(example.values()),
            model,  # type: ignore[arg-type]
            input_names=list(example),
            output_names=["action", "logits"],
            dynamic_axes=axes | {"context": {0: "batch"}, "action": {0: "batch"}},
            dynamo=False,
        )
    write_atomically(output, model.getvalue())
