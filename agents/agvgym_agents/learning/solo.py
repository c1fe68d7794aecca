"""The network's logits for one observation. At that size, packing and modules would cost more than the arithmetic."""

import torch
from torch import Tensor
from torch.nn.functional import leaky_relu_, linear

from agvgym_agents.learning.network import LEAK, RowNetwork


class Solo:
    """It mirrors `RowNetwork.forward`, on the CPU."""

    def __init__(self, network: RowNetwork, row_features: int) -> None:
        self._weights = {name: tensor.cpu() for name, tensor in network.state_dict().items()}
        self._weights["read_row.weight"] = network.row_weights(row_features).detach().cpu()
        self._rounds = [f"rounds.{number}" for number in range(len(network.rounds))]

    @torch.inference_mode()
    def logits(self, rows: Tensor, context: Tensor) -> Tensor:
        """Of the legal rows, which are all that it is given."""
        rows = leaky_relu_(self._layer("read_row", rows).add_(self._layer("read_context", context)), LEAK)
        rows = leaky_relu_(self._layer("encode", rows), LEAK)
        for name in self._rounds:
            attention = self._layer(f"{name}.attend", rows).view(-1).softmax(dim=0)
            summary = self._layer(f"{name}.from_summary", torch.cat([rows.mean(dim=0), attention @ rows]))
            rows += leaky_relu_(self._layer(f"{name}.from_row", rows).add_(summary), LEAK)
        return self._layer("score", rows).view(-1)

    def _layer(self, name: str, inputs: Tensor) -> Tensor:
        return linear(inputs, self._weights[f"{name}.weight"], self._weights.get(f"{name}.bias"))
