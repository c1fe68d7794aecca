"""A route as VDA 5050 orders.

Each order ends with a pick, a drop or a charge, so a vehicle whose action fails stays where it is. An order is extended
only while it has a horizon: one without is final, and the next begins once the vehicle is done with it.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise, takewhile
from typing import Any
from uuid import uuid4

from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.fleet import Action, Fleet, Member
from agvgym_agents.driving.vda.messages import Message, Position

HORIZON = 8  # nodes


@dataclass(frozen=True)
class Command:
    """An order, as far as it has been sent. A node's sequence id is twice its place in the base."""

    name: str
    base: tuple[Step, ...]
    work: Step | None = None  # on the last node of the base
    horizon: tuple[Step, ...] = ()
    update: int = 0
    joint: int = 0  # where in the base that update begins
    is_taken: bool = False  # a state has named it

    @staticmethod
    def begin(route: list[Step], most_nodes: int) -> "Command | None":
        command = Command(uuid4().hex[:16], (route[0],))._with(route, most_nodes)
        return command if command.base[1:] or command.work else None

    @staticmethod
    def charge(here: Step) -> "Command":
        return Command(uuid4().hex[:16], (here,), here._replace(action="charge"))

    def extended(self, route: list[Step], most_nodes: int) -> "Command | None":
        """None while there is nothing to tell. Work on the last node that it has needs an order of its own."""
        longer = replace(self._with(route, most_nodes), update=self.update + 1, joint=len(self.base) - 1)
        if len(longer.base) > len(self.base):
            return longer
        return None if longer.horizon else replace(longer, work=None)

    def _with(self, route: list[Step], most_nodes: int) -> "Command":
        ahead = [step for step in route[1:] if step.number > self.base[-1].number]
        way = list(takewhile(lambda step: not step.action, ahead))
        base = [step for step in way if step.released][: most_nodes - 2]
        work = next((step for step in ahead[len(base) : len(base) + 1] if step.action and step.released), None)
        horizon = way[len(base) : min(len(base) + HORIZON, most_nodes - 1)]
        return replace(self, base=(*self.base, *base), work=work, horizon=tuple(horizon))

    @property
    def action_id(self) -> str:
        return f"{self.name}-{self.work and self.work.action}"

    @staticmethod
    def of(stored: dict[str, Any]) -> "Command":
        steps: dict[str, Any] = {key: tuple(Step(*step) for step in stored[key]) for key in ("base", "horizon")}
        return replace(Command(**stored), work=stored["work"] and Step(*stored["work"]), **steps)


class Wording:
    """Of the messages for a site's vehicles."""

    def __init__(self, plant: Plant, fleet: Fleet) -> None:
        self.plant, self.fleet, self.nodes = plant, fleet, {node.name: node for node in plant.nodes}
        self.stations = {node: name for name, station in plant.stations.items() for node in station.places}
        self.edges = {(edge.origin, edge.destination): edge for edge in plant.edges}

    def order(self, command: Command, member: Member, position: Position | None) -> Message:
        steps, first, end = [*command.base, *command.horizon][command.joint :], command.joint, len(command.base)
        nodes = [self._node(step.node, 2 * place, place < end) for place, step in enumerate(steps, first)]
        if work := command.work:
            action = getattr(self.fleet.actions, str(work.action))
            load = {"loadId": work.order, "stationName": self.stations[work.node]} if work.order else {}
            nodes[-1]["actions"] = [_action(action, command.action_id, "HARD", load)]
        if position and not command.update:  # after a cancelled order, it may stand between two nodes
            start = self.nodes[steps[0].node]
            if (off := math.dist((position.x, position.y), (start.x, start.y))) > 0.1:
                circle = {"a": off + 0.1, "b": off + 0.1, "theta": 0} if member.version == "3.0" else off + 0.1
                spellings = "allowedDeviationXY", *["allowedDeviationXy"] * (member.version == "2.0")
                nodes[0]["nodePosition"] |= dict.fromkeys(spellings, circle)
        edges = [self._edge(start, stop, member) for start, stop in pairwise(nodes)]
        return {"orderId": command.name, "orderUpdateId": command.update, "nodes": nodes, "edges": edges}

    def _node(self, name: str, sequence: int, released: bool) -> Message:
        node = self.nodes[name]
        position = {"x": node.x, "y": node.y, "mapId": node.level or self.fleet.map}
        return {"nodeId": name, "sequenceId": sequence, "released": released, "nodePosition": position, "actions": []}

    def _edge(self, start: Message, stop: Message, member: Member) -> Message:
        ends, is_third = (start["nodeId"], stop["nodeId"]), member.version == "3.0"
        edge = {"edgeId": "-".join(ends), "sequenceId": start["sequenceId"] + 1, "released": stop["released"]}
        if speed := self.edges[ends].speed:
            edge["maximumSpeed" if is_third else "maxSpeed"] = speed
        return edge | {"actions": []} | ({} if is_third else {"startNodeId": ends[0], "endNodeId": ends[1]})

    def instant(self, action: Action, member: Member) -> Message:
        """Its id begins with its type. Some vehicles of 2.0 want the key that the version before had."""
        actions = [_action(action, f"{action.type}-{uuid4().hex[:12]}", "NONE", {})]
        return {"actions": actions} | ({"instantActions": actions} if member.version == "2.0" else {})

    def is_on_the_way(self, position: Position, steps: list[Step]) -> bool:
        """An edge may be curved, so it counts with all places that its length allows."""

        def away(name: str) -> float:
            return math.dist((position.x, position.y), (self.nodes[name].x, self.nodes[name].y))

        def length(start: str, stop: str) -> float:
            a, b = self.nodes[start], self.nodes[stop]
            return max(math.dist((a.x, a.y), (b.x, b.y)), (start != stop and self.edges[start, stop].length) or 0)

        names = [steps[0].node, *(step.node for step in steps)]
        return any(away(a) + away(b) <= length(a, b) + 2 * self.fleet.tolerance for a, b in pairwise(names))

    def node_at(self, position: Position) -> str | None:
        nearest = min(self.plant.nodes, key=lambda node: math.dist((position.x, position.y), (node.x, node.y)))
        return nearest.name if self.is_on_the_way(position, [Step(0, nearest.name, None, None, 0, True)]) else None


def _action(action: Action, name: str, blocking: str, parameters: Message) -> Message:
    listed = [{"key": key, "value": value} for key, value in (parameters | action.parameters).items()]
    return {"actionType": action.type, "actionId": name, "blockingType": blocking, "actionParameters": listed}
