"""A route as VDA 5050 orders.

Each order ends with a pick, a drop or a charge, so a vehicle whose action fails stays where it is. An order is extended
only while it has a horizon: one without is final, and the next begins once the vehicle is done with it.
"""

from dataclasses import dataclass, replace
from itertools import takewhile
from typing import Any

from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.factsheet import Factsheet

HORIZON = 8  # nodes


@dataclass(frozen=True)
class Command:
    """An order, as far as it has been sent. A node's sequence id is twice its place in the base."""

    name: str
    action_id: str  # of its work
    base: tuple[Step, ...]
    work: Step | None = None  # on the last node of the base
    horizon: tuple[Step, ...] = ()
    update: int = 0
    joint: int = 0  # where in the base that update begins
    is_taken: bool = False  # a state has named it

    @staticmethod
    def at(here: Step, sheet: Factsheet) -> "Command":
        return Command(name := sheet.new_id(), sheet.new_id(f"{name}-work"), (here,))

    @staticmethod
    def begin(route: list[Step], sheet: Factsheet) -> "Command | None":
        command = Command.at(route[0], sheet)._with(route, sheet.most_nodes)
        return command if command.base[1:] or command.work else None

    @staticmethod
    def charge(here: Step, sheet: Factsheet) -> "Command":
        return replace(Command.at(here, sheet), work=here._replace(action="charge"))

    def extended(self, route: list[Step], most_nodes: int) -> "Command | None":
        """None while there is nothing to tell. Work on the last node that it has needs an order of its own."""
        longer = replace(self._with(route, most_nodes), update=self.update + 1, joint=len(self.base) - 1)
        if len(longer.base) > len(self.base):
            return longer
        return None if longer.horizon else replace(longer, work=None)

    def _with(self, route: list[Step], most_nodes: int) -> "Command":
        ahead = [step for step in route[1:] if step.number > self.base[-1].number]
        way = list(takewhile(lambda step: not step.action, ahead))
        base = [step for step in way if step.released][: max(most_nodes - 2, 1)]
        work = next((step for step in ahead[len(base) : len(base) + 1] if step.action and step.released), None)
        horizon = way[len(base) : min(len(base) + HORIZON, most_nodes - 1)]
        return replace(self, base=(*self.base, *base), work=work, horizon=tuple(horizon))

    def after(self, here: Step) -> list[Step]:
        """What is left of it."""
        return [step for step in (*self.base, *filter(None, [self.work])) if step.number > here.number]

    def renumbered(self, way: list[Step], left: int) -> "Command":
        """By a way that begins where the vehicle is, and goes on with the last `left` steps of this."""
        steps = [*self.base, *filter(None, [self.work])]
        steps = [step._replace(number=way[0].number) for step in steps[: len(steps) - left]] + way[1:]
        return replace(self, base=tuple(steps[: len(self.base)]), work=self.work and steps[-1])

    @staticmethod
    def of(stored: dict[str, Any]) -> "Command":
        steps: dict[str, Any] = {key: tuple(Step.of(step) for step in stored[key]) for key in ("base", "horizon")}
        return replace(Command(**stored), work=stored["work"] and Step.of(stored["work"]), **steps)
