"""What a shop's objective is made of."""

from collections.abc import Mapping
from typing import Any

from agvgym.core.data.instance import Amount, Record

ANY_MACHINE = "*"


class Costs(Record):
    """The price of a unit of each amount."""

    makespan: Amount = 1
    tardiness: Amount = 0  # this and the flow time are summed over the jobs, each times its weight
    flow_time: Amount = 0
    empty: Amount = 0  # driving time, to the charger too
    loaded: Amount = 0
    setup: Amount = 0
    charge: Amount = 0  # each one
    energy: Amount = 0  # all that driving uses
    processing: dict[str, Amount] = {}  # noqa: RUF012  # by machine

    def of_processing(self, machine: str) -> float:
        return self.processing.get(machine, self.processing.get(ANY_MACHINE, 0.0))

    def times(self, factor: float) -> "Costs":
        scaled = {name: factor * getattr(self, name) for name in AMOUNTS}
        return Costs.model_construct(
            **scaled, processing={name: factor * each for name, each in self.processing.items()}
        )

    def total(self, metrics: Mapping[str, Any]) -> float:
        work = sum(self.of_processing(machine) * time for machine, time in metrics["processing"].items())
        return sum(getattr(self, name) * metrics[key] for name, key in AMOUNTS.items()) + work

    @property
    def go_beyond_time(self) -> bool:
        """Whether anything costs but the makespan and tardiness."""
        others = AMOUNTS.keys() - {"makespan", "tardiness"}
        return any(getattr(self, name) for name in others) or any(self.processing.values())


# Each cost but `processing`, and the metric that is its amount.
AMOUNTS = {name: name for name in Costs.model_fields if name != "processing"} | {"charge": "charges"}
