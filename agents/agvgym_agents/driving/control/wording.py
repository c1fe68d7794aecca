"""Orders and instant actions, in each vehicle's version."""

import math
from itertools import pairwise
from uuid import uuid4

from agvgym.plant.problem.instance import Plant
from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.vda.fleet import Action, Fleet, Member
from agvgym_agents.driving.vda.messages import Message, Position


class Wording:
    def __init__(self, plant: Plant, fleet: Fleet) -> None:
        self.plant, self.fleet, self.nodes = plant, fleet, {node.name: node for node in plant.nodes}
        self.edges = {(edge.origin, edge.destination): edge for edge in plant.edges}

    def order(self, command: Command, member: Member, position: Position | None) -> Message:
        steps, first, end = [*command.base, *command.horizon][command.joint :], command.joint, len(command.base)
        nodes = [self._node(step.node, 2 * place, place < end) for place, step in enumerate(steps, first)]
        if work := command.work:
            action = getattr(self.fleet.actions, str(work.action))
            load = {"loadId": work.order, "stationName": work.station} if work.order else {}
            nodes[-1]["actions"] = [_action(action, command.action_id, "HARD", load)]
        if position and not command.update:  # after a cancelled order, it may stand between two nodes
            start = self.nodes[steps[0].node]
            if (off := math.dist((position.x, position.y), (start.x, start.y))) > 0.1:
                circle = {"a": off + 0.1, "b": off + 0.1, "theta": 0} if member.version == "3.0" else off + 0.1
                # Some vehicles of 2.0 spell it their own way.
                spellings = "allowedDeviationXY", *(["allowedDeviationXy"] if member.version == "2.0" else [])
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


def _action(action: Action, name: str, blocking: str, parameters: Message) -> Message:
    listed = [{"key": key, "value": value} for key, value in (parameters | action.parameters).items()]
    return {"actionType": action.type, "actionId": name, "blockingType": blocking, "actionParameters": listed}
