"""A network that scores rows, however many there are."""

import torch
from torch import Tensor, nn
from torch.nn.functional import leaky_relu, pad

from agvgym.core.lookahead import FEATURES

MASKED = -1e8  # a finite logit, so that a row's zero probability times its log is zero
LEAK = 0.1  # with none, half the units die at these learning rates


class RowNetwork(nn.Module):
    """Encodes each legal row, lets it see a summary of the others, and scores it.

    The legal rows of a whole batch are packed together, so padding costs nothing. `Solo` must change with it.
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
        self.load_state_dict(other.state_dict() | {"read_row.weight": other.row_weights(self.read_row.in_features)})

    def row_weights(self, row_features: int) -> Tensor:
        """Those of the first layer, cut or filled with zeros to read so many features."""
        return pad(self.read_row.weight, (0, row_features - self.read_row.in_features))

    def forward(self, candidates: Tensor, context: Tensor, legal: Tensor) -> tuple[Tensor, Tensor]:
        """The logit of each row, and the value of each observation."""
        slots = legal.flatten().nonzero().squeeze(1)
        owners = slots // legal.shape[1]
        situation = self.read_context(context)
        rows = candidates.flatten(0, 1).index_select(0, slots)
        if abs(lacking := self.read_row.in_features - rows.shape[1]) == FEATURES:
            rows = pad(rows, (0, lacking))  # the environment's `lookahead` is not the one of training
        rows = self.read_row(rows)
        rows = leaky_relu(self.encode(leaky_relu(rows + situation.index_select(0, owners), LEAK)), LEAK)
        for round_ in self.rounds:
            rows, summary = round_(rows, legal, slots, owners)
        logits = _spread(self.score(rows), legal, slots)
        return logits, self.value(torch.cat([summary, situation], dim=1))


class _Round(nn.Module):
    """Joins each row with the mean of its observation's rows, and with a mean that favours the best ones."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.attend = nn.Linear(width, 1)
        self.from_row = nn.Linear(width, width)
        self.from_summary = nn.Linear(2 * width, width, bias=False)

    def forward(self, rows: Tensor, legal: Tensor, slots: Tensor, owners: Tensor) -> tuple[Tensor, Tensor]:
        attention = _spread(self.attend(rows), legal, slots).softmax(dim=1).flatten().index_select(0, slots)
        empty = rows.new_zeros(len(legal), rows.shape[1])
        mean = empty.index_add(0, owners, rows) / legal.sum(dim=1, keepdim=True).clamp(min=1)
        summary = torch.cat([mean, empty.index_add(0, owners, rows * attention[:, None])], dim=1)
        update = self.from_row(rows) + self.from_summary(summary).index_select(0, owners)
        return rows + leaky_relu(update, LEAK), summary


def _spread(packed: Tensor, legal: Tensor, slots: Tensor) -> Tensor:
    """One number a packed row, back in the layout of the mask."""
    return packed.new_full((legal.numel(),), MASKED).index_copy(0, slots, packed.squeeze(1)).view(legal.shape)
