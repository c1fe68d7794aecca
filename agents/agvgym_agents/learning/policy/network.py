"""A network that scores rows, however many there are."""

from typing import cast

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, linear, pad

from agvgym.core.lookahead import FEATURES
from agvgym_agents.learning.policy import fused
from agvgym_agents.playing.forward import LEAK, MASKED, Network


class RowNetwork(nn.Module):
    """Encodes each legal row, lets it see a summary of the others, and scores it.

    The legal rows of a whole batch are packed together, so padding costs nothing.
    `playing.forward` is its compiled twin.
    """

    def __init__(self, row_features: int, context_features: int, width: int, depth: int) -> None:
        super().__init__()
        self.read_row = nn.Linear(row_features, width)
        self.read_context = nn.Linear(context_features, width)
        self.encode = nn.Linear(width, width)
        self.rounds = nn.ModuleList(_Round(width) for _ in range(depth))
        self.score = nn.Linear(width, 1)
        self.value = nn.Sequential(nn.Linear(3 * width, width), nn.LeakyReLU(LEAK), nn.Linear(width, 1))
        with torch.no_grad():
            self.read_row.weight *= 4  # most features stay within a quarter of their range
            self.score.weight *= 0.1

    def adopt(self, other: "RowNetwork") -> None:
        """Take another's weights. If only one of the two reads the lookahead, its columns start at zero or go."""
        self.load_state_dict(other.state_dict() | {"read_row.weight": other._row_weights(self.read_row.in_features)})

    def compiled(self, row_features: int) -> Network:
        return Network.of({name: layer.cpu().numpy() for name, layer in self.state_dict().items()}, row_features)

    def _row_weights(self, row_features: int) -> Tensor:
        """Those of the first layer, cut or filled with zeros to read so many features."""
        return pad(self.read_row.weight, (0, row_features - self.read_row.in_features))

    def forward(self, candidates: Tensor, context: Tensor, legal: Tensor) -> tuple[Tensor, Tensor]:
        """The logit of each row, and the value of each observation. `candidates` may hold the legal rows alone."""
        packing = _Packed(legal)
        situation = packing.layer(context, self.read_context.weight, self.read_context.bias, slope=1.0)
        scores, summary = self._score(packing.pack(candidates), situation, packing)
        first, _, last = cast(list[nn.Linear], self.value)
        return packing.unpack(scores), last(packing.layer(torch.cat([summary, situation], 1), first.weight, first.bias))

    def score_padded(self, candidates: Tensor, context: Tensor, legal: Tensor) -> Tensor:
        """The same logits by plain arithmetic on all rows, which other runtimes can follow."""
        scores = self._score(candidates, self.read_context(context), _Padded(legal))[0]
        return torch.where(legal, scores.squeeze(2), MASKED)

    def _score(self, rows: Tensor, situation: Tensor, owners: "_Packed | _Padded") -> tuple[Tensor, Tensor]:
        if abs(lacking := self.read_row.in_features - rows.shape[-1]) == FEATURES:
            rows = pad(rows, (0, lacking))  # the environment's `lookahead` is not the one of training
        rows = owners.layer(rows, self.read_row.weight, situation + self.read_row.bias)
        rows = owners.layer(rows, self.encode.weight, self.encode.bias)
        for round_ in self.rounds:
            rows, summary = round_(rows, owners)
        return self.score(rows), summary


class _Round(nn.Module):
    """Joins each row with the mean of its observation's rows, and with a mean that favours the best ones."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.attend = nn.Linear(width, 1)
        self.from_row = nn.Linear(width, width)
        self.from_summary = nn.Linear(2 * width, width, bias=False)

    def forward(self, rows: Tensor, owners: "_Packed | _Padded") -> tuple[Tensor, Tensor]:
        # A softmax ignores the bias. It takes part all the same, since stored optimisers have a state for it.
        summary = owners.summarise(rows, self.attend.weight + 0 * self.attend.bias)
        shared = owners.layer(summary, self.from_summary.weight, self.from_row.bias, slope=1.0)
        return rows + owners.layer(rows, self.from_row.weight, shared), summary


class _Packed:
    """Which observation of a batch each legal row belongs to."""

    def __init__(self, legal: Tensor) -> None:
        self.legal, self.slots = legal, legal.flatten().nonzero().squeeze(1)
        self.owners = self.slots // legal.shape[1]

    def pack(self, candidates: Tensor) -> Tensor:
        return candidates if candidates.ndim == 2 else candidates.flatten(0, 1).index_select(0, self.slots)

    def unpack(self, packed: Tensor) -> Tensor:
        """One number a packed row, back in the layout of the mask."""
        masked = packed.new_full((self.legal.numel(),), MASKED)
        return masked.index_copy(0, self.slots, packed.squeeze(1)).view(self.legal.shape)

    def layer(self, inputs: Tensor, weight: Tensor, bias: Tensor, slope: float = LEAK) -> Tensor:
        """The bias is one for all, or one for each observation."""
        if bias.ndim == 1:
            return fused.layer(inputs, weight, bias[None], self.owners.new_zeros(inputs.shape[0]), slope)
        return fused.layer(inputs, weight, bias, self.owners, slope)

    def summarise(self, rows: Tensor, attend: Tensor) -> Tensor:
        return fused.summary(rows, attend, self.owners, self.legal.shape[0])


class _Padded:
    """The same, where the rows stay in the layout of the mask."""

    def __init__(self, legal: Tensor) -> None:
        self.legal = legal[:, :, None]

    def layer(self, inputs: Tensor, weight: Tensor, bias: Tensor, slope: float = LEAK) -> Tensor:
        return leaky_relu(linear(inputs, weight) + (bias if bias.ndim == 1 else bias[:, None]), slope)

    def summarise(self, rows: Tensor, attend: Tensor) -> Tensor:
        interest = linear(rows, attend)
        even, attention = (torch.where(self.legal, each, MASKED).softmax(dim=1) for each in (0 * interest, interest))
        return torch.cat([(rows * even).sum(dim=1), (rows * attention).sum(dim=1)], dim=1)
