"""The network's two heavy operations, and their gradients. Each is one compiled pass through the rows.

A name that begins with `by_` is of a gradient, and gradients are added to what is there.
"""

import numpy as np

from agvgym.core.compile import kernel
from agvgym_agents.playing.matrices import add_product, add_scaled, dot, leak, summarise
from agvgym_agents.toolbox.sequences import copy

BLOCK = 48  # rows that stay in the cache from one step of a pass to the next


@kernel
def layer(
    inputs: np.ndarray, matrix: np.ndarray, biases: np.ndarray, owners: np.ndarray, outputs: np.ndarray, slope: float
) -> None:
    """A linear layer and a leaky ReLU. Each row has the bias that its owner names."""
    for first in range(0, len(inputs), BLOCK):
        block = outputs[first : first + BLOCK]
        for row in range(len(block)):
            copy(biases[owners[first + row]], block[row])
        add_product(block, inputs[first : first + BLOCK], matrix)
        leak(block, slope)


@kernel
def layer_back(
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
    """`by_inputs` may be `gradient` itself. Without rows it is not worked out."""
    for first in range(0, len(inputs), BLOCK):
        block, wanted = inputs[first : first + BLOCK], by_inputs[first : first + BLOCK]
        for row in range(len(block)):
            own, output, given = scratch[row], outputs[first + row], gradient[first + row]
            for unit in range(len(own)):
                own[unit] = given[unit] * (np.float32(1) if output[unit] > 0 else np.float32(slope))
            add_scaled(by_biases[owners[first + row]], 1.0, own)
        add_product(by_matrix, block.T, scratch)
        add_product(wanted, scratch, weight)


@kernel
def summary(
    rows: np.ndarray, attend: np.ndarray, attention: np.ndarray, summaries: np.ndarray, bounds: np.ndarray
) -> None:
    for owner in range(len(summaries)):
        summarise(rows[bounds[owner] : bounds[owner + 1]], attend, attention[bounds[owner] :], summaries[owner])


@kernel
def summary_back(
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
                own[unit] += even * by_mean[unit] + share * by_favoured[unit] + by_interest * attend[unit]
            add_scaled(by_attend, by_interest, rows[row])
