"""The environments of running plants, which also take the settings of their scenarios."""

from typing import Any

from agvgym.environments.scenarios import Scenarios
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.errors import InputError, validated
from agvgym.formats.loading import Source, load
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


def source_of(problem: str, instance: Source | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """A running plant's arguments as those of `RowEnv`: its settings and instance become a generator."""
    kind: type[Scenarios] = find_problem(problem).scenarios
    settings = {key: value for key, value in arguments.items() if key in kind.model_fields}
    rest = {key: value for key, value in arguments.items() if key not in settings}
    loaded = None if instance is None else load(instance)
    if loaded is not None and rest.get("generator"):
        raise InputError("give an instance or a generator, not both")
    if loaded is not None and loaded.problem == kind.drawn_for and (settings or kind.drawn_for != problem):
        return rest | {"generator": validated(kind, settings).on(loaded)}
    if unfit := [key for key in settings if key not in kind.lasting or rest.get("generator")]:
        raise InputError(
            f"{', '.join(unfit)}: these are for a {kind.drawn_for} instance, whose scenarios are still to be drawn"
        )
    if loaded is not None:
        return rest | {"instance": load(loaded, **settings)}
    return rest | {"generator": rest.get("generator") or validated(find_problem(problem).generator, settings)}
