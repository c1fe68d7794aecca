"""On-policy polishing: play each instance several times, and move towards the episodes that beat the others.

The other episodes of the instance are the baseline, so no value is learned (Kool, van Hoof and Welling 2019).
"""

from collections.abc import Iterator
from functools import partial
from itertools import chain, count

import numpy as np
import torch
from torch import Tensor

from agvgym import load
from agvgym.environments.batch import Observation
from agvgym_agents.learning.trainers.context import TrainingContext

_BATCH = 256
_TEMPERATURE = 0.4  # imitation leaves a network unsure wherever the teacher's choice was arbitrary
_PACE = 0.2  # of the learning rate, as these gradients are mostly noise
_CLIP = 0.3  # as in PPO
_DOUBT = 0.25  # a surer decision has a small gradient, so only some such are kept, with more weight
_MOST_SAY = 4  # of one instance, in usual ones
_MOST_BYTES = 2**30


class Polishing:
    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng = context, np.random.default_rng(context.seed)
        self.pasts = np.zeros(0, int)  # a number for each episode, which those with the same choices share
        self._updates = chain.from_iterable(self._round() for _ in count())

    def improve(self) -> int:
        return next(self._updates)

    def _round(self) -> Iterator[int]:
        """Play some instances, and learn from them. It yields after each update, so a budget can end a long round."""
        context, samples, decisions = self.context, self.context.recipe.samples, _Reservoir(self.rng)
        instances = [load(context.generator(self.rng)) for _ in range(max(context.recipe.planning_envs // samples, 1))]
        # Episodes that have made the same choices share one answer of the network, unless some are blinded.
        self.pasts = np.arange(len(instances) * samples) // (1 if context.config.lookahead else samples)
        batch, actions = context.config.play(
            [instance for instance in instances for _ in range(samples)], partial(self._choose, decisions)
        )
        advantages = _advantages(batch.episodes["cost"].reshape(-1, samples)).ravel()
        telling = self.rng.permutation(np.flatnonzero(advantages[decisions.held("episode")]))
        parts = max(len(telling) // (context.recipe.batch_size or _BATCH), 1)
        for part, steps in zip(np.array_split(telling, parts), np.array_split(actions[actions >= 0], parts)):
            if len(part):
                sample = {key: array[part] for key, array in decisions.arrays.items()}
                weights = advantages[sample.pop("episode")] / sample.pop("kept")
                loss_of = partial(_clipped_loss, sample.pop("action"), sample.pop("chance"), weights)
                context.learn(sample, loss_of, _PACE)
            yield len(steps)

    def _choose(self, decisions: "_Reservoir", observation: Observation) -> np.ndarray:
        _, firsts, alike = np.unique(self.pasts, return_index=True, return_inverse=True)
        scores = self.context.policy.player.logits(self.context.blind_some(observation), firsts)[alike] / _TEMPERATURE
        actions, episodes = (scores + self.rng.gumbel(size=scores.shape)).argmax(axis=1), np.arange(len(scores))
        self.pasts = alike * scores.shape[1] + actions
        chances = np.exp(scores[episodes, actions] - np.logaddexp.reduce(scores, axis=1))
        kept = np.minimum((1 - chances) / _DOUBT, 1) * observation["action_mask"][:, 0]
        notes = {"episode": episodes, "action": actions, "chance": chances, "kept": kept}
        decisions.add(observation | notes, np.flatnonzero(self.rng.random(len(kept)) < kept))
        return actions


def _advantages(costs: np.ndarray) -> np.ndarray:
    """Instances × samples. An instance on which samples differ much counts more, but only so much more."""
    means = costs.mean(axis=1, keepdims=True)
    gains = ((means - costs) / (means + 1e-12)).round(9)
    spreads = gains.std(axis=1, keepdims=True)
    return gains / (spreads / _MOST_SAY + spreads.mean() + 1e-12)


def _clipped_loss(actions: np.ndarray, chances: np.ndarray, weights: np.ndarray, logits: Tensor) -> Tensor:
    ratios = (logits / _TEMPERATURE).softmax(dim=1)[np.arange(len(actions)), actions] / logits.new_tensor(chances)
    gains = logits.new_tensor(weights)
    return -torch.minimum(ratios * gains, ratios.clamp(1 - _CLIP, 1 + _CLIP) * gains).mean()


class _Reservoir:
    """Holds all decisions, or a fair sample of them where they would not fit."""

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.added = rng, 0
        self.arrays: Observation = {}

    def add(self, decisions: Observation, which: np.ndarray) -> None:
        if not self.arrays:
            room = min(_MOST_BYTES // sum(array[0].nbytes for array in decisions.values()) + 1, 50_000)
            self.arrays = {key: np.empty((room, *array.shape[1:]), array.dtype) for key, array in decisions.items()}
        room, numbers = len(self.arrays["episode"]), self.added + np.arange(len(which))
        slots = np.where(numbers < room, numbers, self.rng.integers(numbers + 1))
        for key, array in decisions.items():
            self.arrays[key][slots[slots < room]] = array[which[slots < room]]
        self.added += len(which)

    def held(self, key: str) -> np.ndarray:
        return self.arrays[key][: self.added] if self.arrays else np.zeros(0, int)
