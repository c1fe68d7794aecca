"""Which row keeps to a teacher's solution, where the environment has one way to build each.

A problem with several ways has a module of its own with the same three names.
"""

import numpy as np

from agvgym.core.data.instance import Instance, Solution
from agvgym.environments.batch import Batch
from agvgym_agents.playing.episodes import EnvConfig

LESSON = np.int64


def lesson_of(instance: Instance, solution: Solution) -> np.ndarray:
    return np.fromiter(EnvConfig.of(instance).dynamics.actions_for(instance, solution), LESSON)


def right_rows(batch: Batch, lessons: np.ndarray) -> np.ndarray:
    """Simulations × rows. `lessons` has that of each simulation, padded."""
    steps = np.minimum(batch.episodes["steps"], lessons.shape[1] - 1)
    return batch.masks() & (np.arange(batch.max_rows) == lessons[batch.everyone, steps][:, None])
