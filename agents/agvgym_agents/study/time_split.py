"""Where the time goes, as the mean of some replications."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from agvgym_agents.study.estimates import means
from agvgym_agents.study.summary import Summary


@dataclass(frozen=True)
class TimeSplit:
    """With the fields of `Causes`."""

    orders: dict[str, float]
    vehicles: dict[str, float]
    queues: dict[str, float]
    stations: dict[str, float]
    chargers: dict[str, float]
    lost: np.ndarray

    @staticmethod
    def of(runs: Sequence[Summary]) -> "TimeSplit":
        tables = ("orders", "vehicles", "queues", "stations", "chargers")
        found = {key: means([getattr(run.causes, key) for run in runs]) for key in tables}
        return TimeSplit(**found, lost=np.mean([run.causes.lost for run in runs], axis=0))

    @property
    def busiest(self) -> list[str]:
        """The stations in use, the longest queue first."""
        return sorted(
            filter(self.stations.__getitem__, self.stations),
            key=lambda name: (-round(self.queues[name], 1), -self.stations[name]),
        )
