"""From a running plant and its settings to the scenarios that it will meet."""

from typing import Any, ClassVar

from agvgym.api import Source, load
from agvgym.core.batch import InstanceGenerator
from agvgym.core.instance import Record
from agvgym.errors import InputError, validated
from agvgym.problems import find_problem


class Scenarios(Record):
    """The settings by which scenarios are drawn. A scenario is an instance that holds one whole future."""

    drawn_for: ClassVar[
        str
    ]  # the problem of the instances that they are drawn for. If it is their own, only on request
    lasting: ClassVar[tuple[str, ...]] = ()  # the settings that a saved scenario and the generator take too

    def on(self, instance: Any) -> InstanceGenerator:
        raise NotImplementedError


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
