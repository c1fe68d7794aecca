"""A network that attends over a problem's parts, and scores each row by those that it concerns."""

from collections.abc import Mapping

import torch
from gymnasium import spaces
from torch import Tensor, nn
from torch.nn.functional import pad

from agvgym.core.kernels.tokens import LINKS, RELATIONS
from agvgym.errors import InputError

_HEADS = RELATIONS + 1  # one keeps to each relation, and one sees all
_TO_ITSELF = 0.03  # what a head falls back on, so that it can tell near tokens from merely the nearest
_NEVER = -1e4
_HAS_BFLOAT16 = bool(torch.cpu.get_capabilities().get("avx512_bf16"))


class AttentionNetwork(nn.Module):
    """Rows tell their first token what they would do, tokens attend to each other, and rows read theirs back."""

    def __init__(self, observation_space: spaces.Dict, width: int, depth: int) -> None:
        super().__init__()
        if width % _HEADS:
            raise InputError(f"the width must be a multiple of {_HEADS}, the heads of attention, not {width}")
        columns = {key: part.shape[-1] for key, part in observation_space.items() if part.shape}
        self.read_row = nn.Linear(columns["candidates"] + columns["details"], width)
        self.read_token = nn.Linear(columns["tokens"], width)
        self.read_context = nn.Linear(columns["context"], 2 * width)
        self.encode = nn.Linear(2 * width, width)
        self.layers = nn.ModuleList(_Layer(width) for _ in range(depth))
        self.norm = nn.LayerNorm(width)
        self.score = _two_layers((LINKS + 1) * width, 2 * width, 1)
        self.value = _two_layers(width, width, 1)
        with torch.no_grad():
            for layer in self.read_row, self.read_token:
                layer.weight *= 4  # most features stay within a quarter of their range

    def forward(self, observation: Mapping[str, Tensor]) -> tuple[Tensor, Tensor]:
        present = observation["token_mask"]
        for_rows, for_tokens = self.read_context(observation["context"])[:, None].chunk(2, dim=2)
        rows = (self.read_row(torch.cat([observation["candidates"], observation["details"]], 2)) + for_rows).relu()
        tokens = (self.read_token(observation["tokens"]) + for_tokens).relu()
        # Rows × links × tokens. A link of -1 picks nothing.
        links = (observation["links"][..., None] == torch.arange(present.shape[1], device=present.device)).float()
        tellers = (links[:, :, 0] * observation["shortlist"][..., None]).transpose(1, 2)
        tokens = self.encode(torch.cat([tokens, tellers / tellers.sum(2, keepdim=True).clamp(min=1) @ rows], 2))
        tokens = self.norm(self._attend(tokens, _bias(observation["relations"], present)))
        linked = (links.flatten(1, 2) @ tokens).reshape(rows.shape[0], rows.shape[1], -1)
        mean = (present[:, None] @ tokens)[:, 0] / present.sum(1, keepdim=True).clamp(min=1)
        return self.score(torch.cat([rows, linked], 2))[..., 0], self.value(mean)

    def _attend(self, tokens: Tensor, bias: Tensor) -> Tensor:
        """Training takes half the time at half the precision, on a processor that has it. Play is the same on all."""
        is_halved = self.training and torch.is_grad_enabled() and tokens.is_cpu and _HAS_BFLOAT16
        with torch.autocast("cpu", enabled=is_halved):
            tokens, bias = (tokens.bfloat16(), bias.bfloat16()) if is_halved else (tokens, bias)
            for layer in self.layers:
                tokens = layer(tokens, bias)
        return tokens.float()


def _bias(relations: Tensor, present: Tensor) -> Tensor:
    """What each head adds to its scores: (batch · heads) × keys × queries."""
    numbers = torch.arange(present.shape[1], device=present.device)
    floor = (numbers[:, None] == numbers) * _TO_ITSELF + 1e-7
    bias = pad((relations.transpose(2, 3) + floor).log(), (0, 0, 0, 0, 0, 1))
    return (bias + (_NEVER * (1 - present))[:, None, :, None]).flatten(0, 1)


class _Layer(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.before_attending, self.before_feeding = nn.LayerNorm(width), nn.LayerNorm(width)
        self.project, self.join = nn.Linear(width, 3 * width), nn.Linear(width, width)
        self.feed = _two_layers(width, 2 * width, width)

    def forward(self, tokens: Tensor, bias: Tensor) -> Tensor:
        """Heads are narrow, so tokens run along the last axis: on a CPU that beats torch's own attention by far."""
        _, count, width = tokens.shape
        narrow = self.join.in_features // _HEADS
        heads = self.project(self.before_attending(tokens)).reshape(-1, count, 3, _HEADS, narrow)
        queries, keys, values = heads.permute(2, 0, 3, 4, 1).reshape(3, -1, narrow, count).unbind()
        weights = torch.baddbmm(bias, keys.transpose(1, 2), queries, alpha=narrow**-0.5).softmax(dim=1)
        tokens = tokens + self.join((values @ weights).reshape(-1, width, count).transpose(1, 2).contiguous())
        return tokens + self.feed(self.before_feeding(tokens))


def _two_layers(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))
