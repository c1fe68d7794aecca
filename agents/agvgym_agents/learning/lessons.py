"""Learning from good episodes, wherever they come from, by cross-entropy."""

from collections.abc import Sequence

import numpy as np
import torch
from stable_baselines3.common.utils import update_learning_rate

from agvgym.core.instance import Instance
from agvgym_agents.learning.course import Course

_BATCH = 256


class Lessons:
    """The latest `capacity` decisions of good episodes."""

    def __init__(self, course: Course, capacity: int) -> None:
        self.course, self.capacity, self.added = course, capacity, 0
        self.rng = np.random.default_rng([course.seed, 1])
        self.kept: dict[str, np.ndarray] = {}

    def learn(self, instances: Sequence[Instance], episodes: Sequence[Sequence[int]], repeats: float) -> int:
        """Replay the episodes, and train on `repeats` times as many kept decisions. Returns their length."""
        before = self.added
        if instances:
            self._replay(instances, episodes)
        policy = self.course.policy
        update_learning_rate(policy.optimizer, self.course.recipe.learning_rate * self.course.fading())
        for _ in range(int(np.ceil(repeats * (self.added - before) / _BATCH))):
            rows = self.rng.integers(min(self.added, self.capacity), size=_BATCH)
            lesson = policy.obs_to_tensor(
                self.course.blind_some({key: array[rows] for key, array in self.kept.items()})
            )[0]
            loss = torch.nn.functional.cross_entropy(policy.judge(lesson)[0], lesson["action"])
            policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), 1.0)
            policy.optimizer.step()
            self.course.logger.record_mean("train/cross_entropy", loss.item())
        return sum(map(len, episodes))

    def _replay(self, instances: Sequence[Instance], episodes: Sequence[Sequence[int]]) -> None:
        batch, observation = self.course.arena.start(instances)
        for step in range(max(map(len, episodes))):
            actions = np.array([episode[step] if step < len(episode) else 0 for episode in episodes])
            choices = np.flatnonzero(batch.episodes["rows"] > 1)
            slots = (self.added + np.arange(len(choices))) % self.capacity
            for key, array in (observation | {"action": actions}).items():
                if key not in self.kept:
                    self.kept[key] = np.zeros((self.capacity, *array.shape[1:]), array.dtype)
                self.kept[key][slots] = array[choices]
            self.added += len(choices)
            batch.step(batch.everyone, actions, into=observation)
