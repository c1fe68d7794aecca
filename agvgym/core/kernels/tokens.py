"""The problem's parts as tokens, beside the rows.

A problem supplies a compiled `write(simulation, tokens, workspace)`, which returns how many tokens it wrote. It finds
the arrays cleared and every legal row on the shortlist, and writes features at any scale near 1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from agvgym.core.jit import by_reference, inline, take, template
from agvgym.core.kernels.records import NONE
from agvgym.core.kernels.stepping import squash

RELATIONS = LINKS = 3


@by_reference
class Tokens(NamedTuple):
    """The fields are keys of the observation."""

    tokens: np.ndarray  # tokens × features; those in use come first
    token_mask: np.ndarray
    relations: np.ndarray  # RELATIONS × tokens × tokens: how near the second is to the first, from 0 to 1
    links: np.ndarray  # rows × LINKS: the tokens that a row concerns, or NONE
    details: np.ndarray  # rows × further features
    shortlist: np.ndarray  # the legal rows that are worth a thought now


@template
def tokenise_each(batch: Any, which: np.ndarray, outputs: Tokens, workspace: Any, write: Callable[..., int]) -> None:
    for index in which:
        simulation, out = take(batch, index), take(outputs, index)
        rows = simulation.episode.rows
        _clear(out, rows)
        count = write(simulation, out, workspace) if rows else 0
        squash(out.tokens, count * out.tokens.shape[1])
        squash(out.details, rows * out.details.shape[1])
        for token in range(len(out.token_mask)):
            out.token_mask[token] = token < count


@inline
def _clear(out: Tokens, rows: int) -> None:
    squash(out.tokens, 0)
    squash(out.details, 0)
    squash(out.relations, 0)
    for row in range(len(out.shortlist)):
        out.shortlist[row] = row < rows
        link(out, row, NONE, NONE, NONE)


@inline
def link(out: Tokens, row: int, first: int, second: int, third: int) -> None:
    out.links[row, 0], out.links[row, 1], out.links[row, 2] = first, second, third


@inline
def nearness(distance: float) -> float:
    """1 at no distance, and a twenty-seventh at one unit."""
    root = 1 / (1 + 2 * distance)
    return root * root * root
