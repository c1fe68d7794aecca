"""The environments of running plants, which also take the settings of their scenarios."""

from collections.abc import Mapping
from typing import Any

from agvgym.core.data.instance import Instance
from agvgym.environments.pool import Pool, Sources, listed
from agvgym.environments.scenarios import Scenarios
from agvgym.environments.single import RowEnv
from agvgym.environments.vector import RowVectorEnv
from agvgym.errors import InputError, refuse_unused, validated
from agvgym.formats.loading import load
from agvgym.problems import find_problem


class RunningEnv(RowEnv):
    def __init__(self, instance: Sources | None = None, **arguments: Any) -> None:
        super().__init__(**source_of(self._dynamics.problem, instance, arguments))

    @classmethod
    def _arguments(cls) -> tuple[str, ...]:
        return (*super()._arguments(), *find_problem(cls._dynamics.problem).scenarios.model_fields)


class RunningVectorEnv(RowVectorEnv):
    def __init__(self, num_envs: int = 1, instance: Sources | None = None, **arguments: Any) -> None:
        super().__init__(num_envs, **source_of(self._single._dynamics.problem, instance, arguments))


def source_of(problem: str, instance: Sources | None, arguments: dict[str, Any]) -> dict[str, Any]:
    """A running plant's arguments as those of `RowEnv`: its settings and instance become a generator."""
    kind: type[Scenarios] = find_problem(problem).scenarios
    settings = {key: value for key, value in arguments.items() if key in kind.model_fields}
    rest = {key: value for key, value in arguments.items() if key not in settings}
    if instance is not None and rest.get("generator"):
        raise InputError("give an instance or a generator, not both")
    if several := listed(instance):
        members = [next(iter(source_of(problem, each, settings).values())) for each in several]
        if any(isinstance(member, Instance) for member in members):
            return rest | {"instance": members}
        return rest | {"generator": Pool(members, max(member.max_rows for member in members))}
    if instance is None:
        return rest | {"generator": _generator(problem, rest.get("generator") or {}, settings)}
    loaded = load(instance)  # type: ignore[arg-type]
    if loaded.problem == kind.drawn_for and (settings or kind.drawn_for != problem):
        return rest | {"generator": validated(kind, settings).on(loaded)}
    if unfit := settings.keys() - kind.lasting:
        raise InputError(
            f"{', '.join(sorted(unfit))}: these are for a {kind.drawn_for}, whose scenarios are yet to be drawn"
        )
    return rest | {"instance": load(loaded, **settings)}


def _generator(problem: str, given: Any, settings: dict[str, Any]) -> Any:
    """The problem's own generator takes the scenarios' settings too. A user's function draws what it likes."""
    if not isinstance(given, Mapping):
        refuse_unused(settings, "your generator draws whole scenarios")
        return given
    refuse_unused(settings.keys() & given.keys(), "the generator has it too")
    return validated(find_problem(problem).generator, {**given, **settings})
