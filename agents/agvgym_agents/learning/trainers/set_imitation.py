"""Imitation with a set loss: every row that keeps to the teacher's solution is right, and the network picks one."""

from collections import deque
from functools import partial
from importlib import import_module

import numpy as np
import torch
from torch import Tensor

from agvgym import load
from agvgym.core.data.instance import Instance
from agvgym.errors import InputError
from agvgym_agents.learning.policy.scoring_policy import sample
from agvgym_agents.learning.specifics import specifics_of, teacher_for
from agvgym_agents.learning.trainers.context import TrainingContext
from agvgym_agents.learning.trainers.running import STEPS_AT_ONCE, RunningEpisodes
from agvgym_agents.playing.episodes import offered
from agvgym_agents.playing.forward import MASKED
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.run import run_solver

_PLAYS_OF_A_LESSON, _LESSONS_KEPT = 3, 3000  # a teacher takes longer over a solution than the network does
_HEAD_START, _MOST_TEACHING = 3.0, 10.0  # seconds; the second is for one instance
_MOST_FAILURES = 200  # in a row


def _only(right: np.ndarray, logits: Tensor) -> Tensor:
    return torch.where(torch.as_tensor(right, device=logits.device), logits, MASKED)


def _set_loss(right: np.ndarray, logits: Tensor) -> Tensor:
    """Minus the logarithm of the right rows' summed probability."""
    losses = logits.logsumexp(dim=1) - _only(right, logits).logsumexp(dim=1)
    return (losses * logits.new_tensor(right.any(axis=1))).mean()


class SetImitation:
    """Each step of the environments is one step of learning, so no decision is stored."""

    def __init__(self, context: TrainingContext) -> None:
        self.context, self.rng, config = context, np.random.default_rng(context.seed), context.config
        self.guide = import_module(f"agvgym_agents.{specifics_of(config.dynamics.problem).lessons}")
        self.episodes = RunningEpisodes(context, config.lookahead)
        self.batch = batch = self.episodes.batch
        self.lessons = np.zeros((len(batch.everyone), 1), self.guide.LESSON)
        self.recent: deque[tuple[Instance, np.ndarray]] = deque(maxlen=_LESSONS_KEPT)
        self.known: dict[int, np.ndarray | None] = {}  # by a user's own instance, which is solved once
        self.clock, self.teaching = Budget(), 0.0
        self._step(batch.everyone, np.zeros_like(batch.everyone), restarting=batch.everyone)

    def improve(self) -> int:
        context, steps = self.context, 0
        for _ in range(STEPS_AT_ONCE):
            right, passed = self._pass_to_choices()
            logits = context.learn(self.episodes.observation, partial(_set_loss, right))
            self._step(np.flatnonzero(right.any(axis=1)), sample(_only(right, logits)).cpu().numpy())
            steps += passed + len(right)
        return steps

    def _pass_to_choices(self) -> tuple[np.ndarray, int]:
        """Play on where there is nothing to learn. Returns the right rows among those offered, and the steps taken."""
        steps = 0
        for _ in range(_MOST_FAILURES):
            right, listed = self.guide.right_rows(self.batch, self.lessons), offered(self.episodes.observation)
            forced, both = listed.sum(axis=1) == 1, right & listed
            passing = np.flatnonzero(forced | ~both.any(axis=1))
            if not len(passing):
                return both, steps
            # A lone row of the shortlist cannot be wrong, though the teacher may have left it for later.
            actions = np.where(forced & (both.any(axis=1) | ~right.any(axis=1)), listed.argmax(1), right.argmax(1))
            self._step(passing, actions, restarting=np.flatnonzero(~right.any(axis=1)))
            steps += len(passing)
        return self.guide.right_rows(self.batch, self.lessons) & offered(self.episodes.observation), steps

    def _step(self, which: np.ndarray, actions: np.ndarray, restarting: np.ndarray | None = None) -> None:
        if restarting is not None:
            for index in restarting.tolist():
                instance, lesson = self._next_lesson()
                self.batch.restart_on(index, instance)
                if (lacking := len(lesson) - self.lessons.shape[1]) > 0:
                    self.lessons = np.hstack([self.lessons, np.zeros((len(self.lessons), lacking), lesson.dtype)])
                self.lessons[index, : len(lesson)] = lesson
        self.episodes.step(which, actions)

    def _next_lesson(self) -> tuple[Instance, np.ndarray]:
        is_pool = self.context.recipe.instances is not None
        is_repeat = len(self.recent) > len(self.lessons) and not is_pool and self.rng.random() > 1 / _PLAYS_OF_A_LESSON
        # A slow teacher must leave time to learn. A run by steps does not look at the clock, so that it repeats.
        is_late = self.context.recipe.minutes and self.teaching > _HEAD_START + self.clock.spent / 2
        if self.recent and (is_repeat or is_late):
            return self.recent[self.rng.integers(len(self.recent))]
        for _ in range(_MOST_FAILURES):
            instance = load(self.context.generator(self.rng))
            if is_pool and id(instance) not in self.known:
                self.known[id(instance)] = self._taught(instance)
            if (lesson := self.known[id(instance)] if is_pool else self._taught(instance)) is not None:
                self.recent.append((instance, lesson))
                return instance, lesson
        raise InputError(
            f"the teacher {self.context.recipe.teacher} solved none of {_MOST_FAILURES} instances in a row"
        )

    def _taught(self, instance: Instance) -> np.ndarray | None:
        teacher = teacher_for(instance, self.context.recipe.teacher)
        time_limit = _MOST_TEACHING if self.context.recipe.minutes else None
        result = run_solver(instance, teacher, time_limit=time_limit, seed=self.context.seed)
        self.teaching += result.seconds
        if solution := result.solution:
            try:
                return self.guide.lesson_of(instance, solution)
            except InputError:  # the environment masks one of its steps
                return None
        return None
