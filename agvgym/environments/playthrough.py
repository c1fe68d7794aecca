"""One episode on one instance, for code that reads the simulation itself and not the observation."""

import numpy as np

from agvgym.core.data.instance import Instance
from agvgym.environments.batch import Batch
from agvgym.environments.dynamics import Dynamics


class Playthrough:
    def __init__(self, dynamics: Dynamics, instance: Instance) -> None:
        self._batch = batch = Batch(dynamics, 1, instance, None, None)
        batch.restart(batch.everyone)
        self._observation, self.state = batch.step(batch.everyone), batch.simulation(0)

    @property
    def goes_on(self) -> bool:
        return bool(self.state.episode["rows"])

    def take(self, action: int) -> int:
        self._batch.step(self._batch.everyone, np.array([action]), into=self._observation)
        return action
