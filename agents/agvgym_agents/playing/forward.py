"""The forward pass of `RowNetwork`, compiled, so that a policy runs inside a kernel and without torch."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from agvgym.core.jit import kernel, routine
from agvgym.environments.batch import Observation
from agvgym_agents.playing.matrices import add_scaled, dot, leak, summarise
from agvgym_agents.toolbox.sequences import copy

MASKED = -1e8  # a finite logit, so that a row's zero probability times its log is zero
LEAK = 0.1  # with none, half the units die at these learning rates
_BLOCK = 24  # rows that pass two layers together, while they are in the cache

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
        return np.empty((rows + 1 + _BLOCK, self.width), np.float32), np.empty(rows, np.float32)

    def logits(self, observation: Observation, which: np.ndarray | None = None) -> np.ndarray:
        observation = observation if which is None else {key: part[which] for key, part in observation.items()}
        scores = np.full(observation["action_mask"].shape, MASKED, np.float32)
        legal, rows = observation["action_mask"] > 0, observation["candidates"]
        counts, (hidden, _) = legal.sum(axis=1), self.scratch(rows.shape[1])
        leading = np.arange(legal.shape[1]) < counts[:, None]
        if has_gaps := (legal != leading).any():  # a wrapper has narrowed the mask
            rows = np.zeros_like(rows)
            rows[leading] = observation["candidates"][legal]
        _score_each(self, rows, observation["context"], counts, hidden, scores)
        if has_gaps:
            scores[legal], scores[~legal] = scores[leading], MASKED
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
            score(network, candidates[index][: counts[index]], context[index : index + 1], hidden, scores[index])


@routine
def score(network: Network, rows: np.ndarray, context: np.ndarray, hidden: np.ndarray, scores: np.ndarray) -> None:
    """`context` is a matrix of one row."""
    weights, width, count = network.weights, network.width, len(rows)
    by_row, shared, spare = hidden[:count], hidden[count : count + 1], hidden[count + 1 :]
    read_context = (rows.shape[1] + 1) * width
    read_score = read_context + (context.shape[1] + 1) * width
    encode = read_score + width + 1

    copy(weights[read_context - width : read_context], shared[0])
    add_scaled(shared[0], 1.0, weights[read_score - width :])
    _add_product(shared, context, weights[read_context:])
    for first in range(0, count, _BLOCK):
        block = by_row[first : first + _BLOCK]
        _layer(spare[: len(block)], shared[0], rows[first : first + _BLOCK], weights)
        _layer(block, weights[encode + width * width :], spare[: len(block)], weights[encode:])
    for number in range(network.depth):
        attend = weights[encode + (width + 1) * width + number * (3 * width * width + 2 * width + 1) :]
        from_row, from_summary = attend[width + 1 :], attend[(width + 1) * (width + 1) :]
        summarise(by_row, attend, scores, spare)
        copy(from_row[width * width : (width + 1) * width], shared[0])
        _add_product(shared, spare[:1], from_summary)
        _add_product(shared, spare[1:2], from_summary[width * width :])
        for first in range(0, count, _BLOCK):
            block = by_row[first : first + _BLOCK]
            _layer(spare[: len(block)], shared[0], block, from_row)
            for row in range(len(block)):
                add_scaled(block[row], 1.0, spare[row])
    for row in range(count):
        scores[row] = dot(by_row[row], weights[read_score:]) + weights[encode - 1]


@routine
def _layer(target: np.ndarray, bias: np.ndarray, inputs: np.ndarray, matrix: np.ndarray) -> None:
    for row in range(len(target)):
        copy(bias[: target.shape[1]], target[row])
    _add_product(target, inputs, matrix)
    leak(target, LEAK)


@routine
def _add_product(target: np.ndarray, left: np.ndarray, right: np.ndarray) -> None:
    """target += left @ right, in float32. `right` is flat, and may be longer. Equal rows give equal bits."""
    columns = target.shape[1]
    for row in range(len(target)):
        sums = target[row]
        for inner in range(left.shape[1]):
            factor, line = left[row, inner], right[inner * columns :]
            for column in range(columns):
                sums[column] += factor * line[column]
