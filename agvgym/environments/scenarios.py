"""From a running plant and its settings to the scenarios that it will meet."""

from typing import Any, ClassVar

from agvgym.core.data.instance import Record
from agvgym.environments.batch import InstanceGenerator


class Scenarios(Record):
    """The settings by which scenarios are drawn. A scenario is an instance that holds one whole future."""

    # The problem of the instances that they are drawn for. If it is their own, only on request.
    drawn_for: ClassVar[str]
    lasting: ClassVar[tuple[str, ...]] = ()  # the settings that a saved scenario and the generator take too

    def on(self, instance: Any) -> InstanceGenerator:
        raise NotImplementedError
