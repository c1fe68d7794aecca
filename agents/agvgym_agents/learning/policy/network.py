"""A network that scores rows, however many there are."""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, pad

from agvgym.core.kernels.lookahead import FEATURES
from agvgym_agents.playing.forward import LEAK, MASKED, Network


class RowNetwork(nn.Module):
    """Encodes each legal row, lets it see a summary of the others, and scores it.

    The legal rows of a whole batch are packed together, so padding costs nothing.
    `playing.forward` is its compiled twin for play.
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
        rows = self._fitted(candidates if candidates.ndim == 2 else packing.pack(candidates))
        situation = self.read_context(context)
        scores, summary = self._score(rows, situation, packing)
        return packing.unpack(scores), self.value(torch.cat([summary, situation], dim=1))

    def score_padded(self, candidates: Tensor, context: Tensor, legal: Tensor) -> Tensor:
        """The same logits by plain arithmetic on all rows, which other runtimes can follow."""
        scores = self._score(self._fitted(candidates), self.read_context(context), _Padded(legal))[0]
        return torch.where(legal, scores.squeeze(2), MASKED)

    def _fitted(self, rows: Tensor) -> Tensor:
        """The environment's `lookahead` may not be the one of training, and it may have gained columns since."""
        lacking = self.read_row.in_features - rows.shape[-1]
        return pad(rows, (0, lacking)) if lacking == FEATURES or lacking < 0 else rows

    def _score(self, rows: Tensor, situation: Tensor, owners: "_Packed | _Padded") -> tuple[Tensor, Tensor]:
        rows = leaky_relu(self.read_row(rows) + owners.to_rows(situation), LEAK)
        rows = leaky_relu(self.encode(rows), LEAK)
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
        summary = owners.summarise(rows, self.attend(rows))
        return rows + leaky_relu(self.from_row(rows) + owners.to_rows(self.from_summary(summary)), LEAK), summary


class _Packed:
    """Which observation of a batch each legal row belongs to."""

    def __init__(self, legal: Tensor) -> None:
        self.legal, self.slots = legal, legal.flatten().nonzero().squeeze(1)
        self.owners = self.slots // legal.shape[1]

    def pack(self, candidates: Tensor) -> Tensor:
        return candidates.flatten(0, 1).index_select(0, self.slots)

    def unpack(self, packed: Tensor) -> Tensor:
        """One number a packed row, back in the layout of the mask."""
        masked = packed.new_full((self.legal.numel(),), MASKED)
        return masked.index_copy(0, self.slots, packed.squeeze(1)).view(self.legal.shape)

    def to_rows(self, by_observation: Tensor) -> Tensor:
        return by_observation.index_select(0, self.owners)

    def summarise(self, rows: Tensor, interest: Tensor) -> Tensor:
        attention = self.unpack(interest).softmax(dim=1).flatten().index_select(0, self.slots)
        empty = rows.new_zeros(len(self.legal), rows.shape[1])
        mean = empty.index_add(0, self.owners, rows) / self.legal.sum(dim=1, keepdim=True).clamp(min=1)
        return torch.cat([mean, empty.index_add(0, self.owners, rows * attention[:, None])], dim=1)


class _Padded:
    """The same, where the rows stay in the layout of the mask."""

    def __init__(self, legal: Tensor) -> None:
        self.legal = legal[:, :, None]

    def to_rows(self, by_observation: Tensor) -> Tensor:
        return by_observation[:, None]

    def summarise(self, rows: Tensor, interest: Tensor) -> Tensor:
        even, attention = (torch.where(self.legal, each, MASKED).softmax(dim=1) for each in (0 * interest, interest))
        return torch.cat([(rows * even).sum(dim=1), (rows * attention).sum(dim=1)], dim=1)
