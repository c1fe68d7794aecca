"""The compiled loop that steps a batch of simulations of any problem.

A simulation is a named tuple of arrays whose `episode` is an `EPISODE` record. A batch is the same tuple
with one more axis in front. A problem supplies three compiled functions:

- `begin(simulation)` returns to the start and lists the first rows;
- `act(simulation, row)` carries out a row and lists the next ones;
- `observe(simulation, candidates, context)` writes the features of the rows, at any scale near 1.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from agvgym.core.jit import inline, take, template
from agvgym.core.kernels.records import Record, record

EPISODE = record(
    # Kept by the problem.
    rows=int,  # how many rows are on offer; none once the episode is over
    cost=float,  # a lower bound on the objective, which it equals at the end
    scale=float,
    feasible=bool,
    elapsed=float,  # the clock of an online problem, and in planning the end of what is scheduled
    # Kept by the loop.
    starting=bool,
    steps=int,
    paid=float,  # the cost that rewards have covered so far
    reward=float,
    outlook=float,  # the best objective that the lookahead reached from here; `cost` where it played nothing
)


CAP = 5.0


@inline
def capped(feature: float) -> float:
    """For a feature that is infinite where there is nothing to compare with."""
    return min(max(feature, -CAP), CAP)


@inline
def set_scale(episode: Record) -> None:
    """Scale rewards by the bound at the start, so that every return is -1 or a little below."""
    episode.scale = episode.cost if episode.feasible and episode.cost > 0 else 1.0


@template
def step_each(
    batch: Any,
    which: np.ndarray,
    actions: np.ndarray,
    observation: tuple[np.ndarray, np.ndarray, np.ndarray],
    begin: Callable[..., None],
    act: Callable[..., None],
    observe: Callable[..., None],
) -> None:
    """Start or step the simulations listed in `which`.

    Without actions, those under way are only observed. Without columns in `candidates`, no features are worked out.
    """
    candidates, context, mask = observation
    for index in which:
        simulation = take(batch, index)
        episode = simulation.episode
        episode.reward = 0.0
        if episode.starting:
            begin(simulation)
            episode.starting, episode.steps, episode.paid = False, 0, 0.0
        elif episode.rows and len(actions):
            act(simulation, min(max(actions[index], 0), episode.rows - 1))
            episode.reward = (episode.paid - episode.cost) / episode.scale
            episode.steps, episode.paid = episode.steps + 1, episode.cost
        episode.outlook = episode.cost
        if episode.rows and candidates.shape[2]:
            observe(simulation, candidates[index], context[index])
        squash(candidates[index], episode.rows * candidates.shape[2])
        squash(context[index], context.shape[1] if episode.rows else 0)
        for row in range(mask.shape[1]):
            mask[index, row] = row < episode.rows


@inline
def squash(values: np.ndarray, written: int) -> None:
    """Map the values written into (-1, 1), so that no instance size is out of range, and clear the rest."""
    flat = values.flat
    for position in range(written):
        flat[position] = flat[position] / (np.float32(1) + abs(flat[position]))
    for position in range(written, values.size):
        flat[position] = 0
