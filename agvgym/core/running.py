"""The environments of running plants, which also take the settings of their scenarios."""

from typing import Any

from agvgym.api import Source
from agvgym.core.env import RowEnv
from agvgym.core.scenarios import source_of
from agvgym.core.vector import RowVectorEnv
from agvgym.problems import find_problem


class RunningEnv(RowEnv):
    def __init__(self, instance: Source | None = None, **arguments: Any) -> None:
        super().__init__(**source_of(self._dynamics.problem, instance, arguments))

    @classmethod
    def _arguments(cls) -> tuple[str, ...]:
        return (*super()._arguments(), *find_problem(cls._dynamics.problem).scenarios.model_fields)


class RunningVectorEnv(RowVectorEnv):
    def __init__(self, num_envs: int = 1, instance: Source | None = None, **arguments: Any) -> None:
        super().__init__(num_envs, **source_of(self._single._dynamics.problem, instance, arguments))
