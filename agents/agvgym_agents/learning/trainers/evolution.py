"""Evolution strategies (Salimans et al. 2017): try opposite changes to the weights, and go the way that did better.

Both of a pair meet the same scenario, so chance cancels out. Only the first and the last layer evolve, which keeps
the search to a few hundred numbers. A pair counts by the size of its difference: by ranks alone, a policy drifts to
the edge of a jam.
"""

from collections.abc import Mapping, Sequence
from typing import cast

import numpy as np
import torch

from agvgym.core.kernels.tuples import Simulation
from agvgym_agents.learning.policy.network import RowNetwork
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.playing.autopilot import costs_of
from agvgym_agents.playing.episodes import EnvConfig
from agvgym_agents.playing.forward import OUTER_LAYERS, Network

_LINEAR_BIAS = 20.0  # keeps a unit clear of its bend
_MOST_INFLUENCE = 10.0  # of one pair, in median differences


def start_as_rule(network: RowNetwork, columns: Sequence[str], weights: Mapping[str, float]) -> None:
    """Make the first unit a weighted sum of a row's features, and the rest one hidden layer that has no say yet."""
    with torch.no_grad():
        for layer in network.rounds.parameters():
            layer.mul_(0.01)  # at zero, no gradient could ever reach them
        network.encode.weight.copy_(torch.eye(network.encode.in_features))
        network.encode.bias.zero_()
        network.read_row.weight[0] = torch.tensor([float(weights.get(name, 0)) for name in columns])
        network.read_row.bias[0], network.read_context.weight[0] = _LINEAR_BIAS, 0
        for round_ in network.rounds:
            round_.get_parameter("from_row.weight")[:, 0] = 0
            round_.get_parameter("from_summary.weight")[:, :: network.encode.in_features] = 0
        network.read_context.weight *= 4
        network.score.weight.zero_()[0, 0] = 1


class Evolution:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng = context, np.random.default_rng(context.seed)
        self.layers = [context.policy.network.get_parameter(name) for name in OUTER_LAYERS]
        self.sizes = [layer.numel() for layer in self.layers]
        self.typical = 0.0

    def improve(self) -> int:
        context, recipe = self.context, self.context.recipe
        network = cast(Network, context.policy.player)
        seeds = self.rng.integers(2**62, size=(recipe.scenarios, 1 + recipe.pairs)).tolist()
        trials = [(scenario, seed) for scenario, *trial_seeds in seeds for seed in trial_seeds]
        costs = context.run_episodes(
            [(_try_both_ways, scenario, (network, seed, sum(self.sizes), recipe.spread)) for scenario, seed in trials]
        )
        costs = np.minimum(costs, 2 * costs.max(initial=1.0, where=np.isfinite(costs)))  # for dead ends
        differences = costs[:, 0] - costs[:, 1]
        if differences.any():
            median = float(np.median(abs(differences[differences != 0])))
            self.typical += 0.1 * (median - self.typical) if self.typical else median
            influences = np.clip(differences / self.typical, -_MOST_INFLUENCE, _MOST_INFLUENCE)
            self._descend(influences @ np.array([_noise(seed, sum(self.sizes)) for _, seed in trials]) / len(trials))
        context.logger.record("evolution/cost", costs.mean())
        context.logger.record("evolution/difference", self.typical)
        return costs.size

    def _descend(self, gradient: np.ndarray) -> None:
        optimizer = self.context.policy.optimizer
        optimizer.zero_grad()
        for layer, part in zip(self.layers, torch.tensor(gradient).split(self.sizes)):
            layer.grad = torch.empty_like(layer).copy_(part.view(-1, len(layer)).t().reshape(layer.shape))
        optimizer.param_groups[0]["lr"] = self.context.recipe.step_size * self.context.fading()
        optimizer.step()


def _noise(seed: int, size: int) -> np.ndarray:
    return np.random.default_rng(seed).standard_normal(size, np.float32)


def _try_both_ways(
    config: EnvConfig, packed: Simulation, rows: int, trial: tuple[Network, int, int, float]
) -> list[float]:
    network, seed, size, spread = trial
    change = np.pad(np.float32(spread) * _noise(seed, size), (0, len(network.weights) - size))
    return costs_of(
        config, packed, rows, [network._replace(weights=network.weights + way) for way in (change, -change)]
    )
