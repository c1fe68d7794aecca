"""Whole episodes by a network, inside one compiled call."""

from typing import Any

import numpy as np

from agvgym.core.jit import bound, kernel, make
from agvgym.core.kernels.tuples import Simulation, stacked, with_spares
from agvgym_agents.playing.episodes import Best, EnvConfig
from agvgym_agents.playing.forward import Network, score

_STEPS_AT_ONCE = 64  # where the time limit is watched, and room is made for the history
_FIRST, _NO_RECORD = np.zeros(1, np.int64), np.zeros(0, np.int64)


def play_greedily(best: Best, network: Network) -> np.ndarray:
    """`Best.play_once` for a network."""
    batch, observation = best.config.start([best.instance])
    outputs = observation["candidates"], observation["context"], observation["action_mask"]
    actions = [_NO_RECORD]
    for _ in best.whole_pass(batch, observation):
        batch.make_room(_STEPS_AT_ONCE)
        taken = np.empty(_STEPS_AT_ONCE, np.int64)
        actions.append(taken[: _run(best.config, batch.arrays, outputs, network, taken)])
    best.offer(batch)
    return np.concatenate(actions)


def costs_of(config: EnvConfig, packed: Simulation, rows: int, networks: list[Network]) -> list[float]:
    """The objective of each network on one packed instance. It is infinite for a dead end."""
    arrays, dynamics, costs = stacked(packed, 1), config.dynamics, []
    outputs = (
        np.empty((1, rows, len(dynamics.columns(config.lookahead))), np.float32),
        np.empty((1, len(dynamics.features.context)), np.float32),
        np.empty((1, rows), np.int8),
    )
    for network in networks:
        arrays.episode["starting"] = True
        _run(config, arrays, outputs, network, _NO_RECORD)
        costs.append(float(arrays.episode["cost"][0]) if arrays.episode["feasible"][0] else np.inf)
    return costs


def _run(config: EnvConfig, arrays: Simulation, outputs: Any, network: Network, taken: np.ndarray) -> int:
    dynamics, rows, action, look = config.dynamics, outputs[0].shape[1], np.zeros(1, np.int64), None
    if config.lookahead and dynamics.lookahead:
        spares = with_spares(arrays, ("episode", *dynamics.lookahead.changing))
        look = bound(dynamics.lookahead.look, arrays, spares, _FIRST, outputs[0], np.empty((4, rows)))
    step = bound(dynamics.step, arrays, _FIRST, action, outputs)
    return _play(step, look, network, *network.scratch(rows), taken)


@kernel
def _play(step: Any, look: Any, network: Network, hidden: np.ndarray, scores: np.ndarray, taken: np.ndarray) -> int:
    """Play until `taken` is full of actions, or to the end if it has no length. Returns the number of steps."""
    batch, _, action, (candidates, context, _) = step[1]
    episode, steps = batch.episode[0], 0
    while episode.starting or (episode.rows and (steps < len(taken) or not len(taken))):
        if not episode.starting:
            action[0] = 0
            if episode.rows > 1:
                score(network, candidates[0][: episode.rows], context, hidden, scores)
            for row in range(1, episode.rows):
                action[0] = row if scores[row] > scores[action[0]] else action[0]
            if len(taken):
                taken[steps] = action[0]
            steps += 1
        make(step)
        if look is not None:
            make(look)
    return steps
