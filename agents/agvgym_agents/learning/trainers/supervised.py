"""A store of labelled decisions, and supervised learning from it."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Batch
from agvgym_agents.learning.trainers.context import TrainingContext

Loss = Callable[[dict[str, torch.Tensor], torch.Tensor], torch.Tensor]  # of a sample of the decisions, and its logits
_BATCH, _MOST_WITH_TOKENS = 256, 10_000


class LabelledDecisions:
    """The latest `capacity` decisions that had a choice."""

    def __init__(self, context: TrainingContext, capacity: int) -> None:
        self.context, self.added = context, 0
        self.capacity = min(capacity, _MOST_WITH_TOKENS) if context.config.tokens else capacity
        self.rng = np.random.default_rng([context.seed, 1])
        self.kept: dict[str, np.ndarray] = {}

    def add(self, labelled: dict[str, np.ndarray], batch: Batch) -> None:
        choices = np.flatnonzero(batch.episodes["rows"] > 1)
        if "shortlist" in labelled:  # the network can take no other row
            choices = choices[labelled["shortlist"][choices, labelled["action"][choices]] > 0]
        slots = (self.added + np.arange(len(choices))) % self.capacity
        for key, array in labelled.items():
            if key not in self.kept:
                self.kept[key] = np.zeros((self.capacity, *array.shape[1:]), array.dtype)
            if (lacking := np.subtract(array.shape[1:], self.kept[key].shape[1:])).max(initial=0) > 0:  # more tokens
                self.kept[key] = np.pad(self.kept[key], [(0, 0), *((0, each) for each in lacking)])
            self.kept[key][slots] = 0
            self.kept[key][:, *map(slice, array.shape[1:])][slots] = array[choices]
        self.added += len(choices)

    def study(self, decisions: int, loss_of: Loss) -> None:
        """Train on about this many, drawn at random."""
        size = self.context.recipe.batch_size or _BATCH
        for _ in range(-(-decisions // size)):
            rows = self.rng.integers(min(self.added, self.capacity), size=size)
            sample = {key: array[rows] for key, array in self.kept.items()}
            self.context.learn(sample, partial(loss_of, self.context.policy.obs_to_tensor(sample)[0]))

    def imitate(self, instances: Sequence[Instance], episodes: Sequence[Sequence[int]], repeats: int) -> None:
        """Replay good episodes, and train on `repeats` times as many decisions by cross-entropy."""
        before = self.added
        batch, observation = self.context.config.start(instances)
        for step in range(max(map(len, episodes))):
            actions = np.array([episode[step] if step < len(episode) else 0 for episode in episodes])
            self.add(observation | {"action": actions}, batch)
            batch.step(batch.everyone, actions, into=observation)
        self.study(repeats * (self.added - before), _cross_entropy)


def _cross_entropy(sample: dict[str, torch.Tensor], logits: torch.Tensor) -> torch.Tensor:
    return torch.nn.functional.cross_entropy(logits, sample["action"])
