"""A store of labelled decisions, and supervised learning from it."""

from collections.abc import Callable, Sequence

import numpy as np
import torch
from stable_baselines3.common.utils import update_learning_rate

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Batch
from agvgym_agents.learning.trainers.context import TrainingContext

Loss = Callable[[torch.Tensor, dict[str, torch.Tensor]], torch.Tensor]  # of the logits and a sample of the decisions
_BATCH = 256


class LabelledDecisions:
    """The latest `capacity` decisions that had a choice."""

    def __init__(self, context: TrainingContext, capacity: int) -> None:
        self.context, self.capacity, self.added = context, capacity, 0
        self.rng = np.random.default_rng([context.seed, 1])
        self.kept: dict[str, np.ndarray] = {}

    def add(self, labelled: dict[str, np.ndarray], batch: Batch) -> None:
        choices = np.flatnonzero(batch.episodes["rows"] > 1)
        slots = (self.added + np.arange(len(choices))) % self.capacity
        for key, array in labelled.items():
            if key not in self.kept:
                self.kept[key] = np.zeros((self.capacity, *array.shape[1:]), array.dtype)
            self.kept[key][slots] = array[choices]
        self.added += len(choices)

    def study(self, decisions: int, loss_of: Loss) -> None:
        """Train on about this many, drawn at random."""
        context, policy = self.context, self.context.policy
        update_learning_rate(policy.optimizer, context.recipe.learning_rate * context.fading())
        size = context.recipe.batch_size or _BATCH
        for _ in range(-(-decisions // size)):
            rows = self.rng.integers(min(self.added, self.capacity), size=size)
            sample = policy.obs_to_tensor(context.blind_some({key: array[rows] for key, array in self.kept.items()}))[0]
            loss = loss_of(policy.judge(sample)[0], sample)
            policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
            policy.optimizer.step()
            context.logger.record_mean("train/loss", loss.item())

    def imitate(self, instances: Sequence[Instance], episodes: Sequence[Sequence[int]], repeats: int) -> None:
        """Replay good episodes, and train on `repeats` times as many decisions by cross-entropy."""
        before = self.added
        batch, observation = self.context.arena.start(instances)
        for step in range(max(map(len, episodes))):
            actions = np.array([episode[step] if step < len(episode) else 0 for episode in episodes])
            self.add(observation | {"action": actions}, batch)
            batch.step(batch.everyone, actions, into=observation)
        self.study(repeats * (self.added - before), _cross_entropy)


def _cross_entropy(logits: torch.Tensor, sample: dict[str, torch.Tensor]) -> torch.Tensor:
    return torch.nn.functional.cross_entropy(logits, sample["action"])
