"""Orders and instant actions, in a vehicle's version and within its factsheet."""

import cmath
from itertools import pairwise

import numpy as np

from agvgym_agents.driving.control.commands import Command
from agvgym_agents.driving.control.places import Places
from agvgym_agents.driving.live.routes import Step
from agvgym_agents.driving.vda.factsheet import Factsheet
from agvgym_agents.driving.vda.fleet import Action, Fleet, Member
from agvgym_agents.driving.vda.messages import Message, Position

_EXACT, _SPARE = 0.001, 0.1  # metres


class Wording:
    def __init__(self, places: Places, fleet: Fleet, member: Member, sheet: Factsheet) -> None:
        self.places, self.fleet, self.version, self.sheet = places, fleet, member.version, sheet

    def order(self, command: Command, position: Position | None) -> Message:
        steps, first, end = [*command.base, *command.horizon][command.joint :], command.joint, len(command.base)
        nodes = [self._node(step, 2 * place, place < end) for place, step in enumerate(steps, first)]
        if command.work:
            nodes[-1]["actions"] = [self._work(command.work, command.action_id)]
        if position and position.is_known and not command.update:
            nodes[0]["nodePosition"] |= self._deviation(self.places.away(position, steps[0]))
        if self.sheet.requires("theta"):
            for node, heading in zip(nodes, self._headings(steps, position)):
                node["nodePosition"]["theta"] = heading
        if not self.sheet.supports("nodePosition", "theta", "allowedDeviationXY"):
            nodes = [{key: value for key, value in node.items() if key != "nodePosition"} for node in nodes]
        edges = [self._edge(*ends, node) for ends, node in zip(pairwise(steps), nodes[1:])]
        self._tell_apart(edges)
        return {"orderId": command.name, "orderUpdateId": command.update, "nodes": nodes, "edges": edges}

    def instant(self, action: Action, name: str) -> Message:
        """Some vehicles of 2.0 want the key that the version before had."""
        actions = [_action(action.type, name, "NONE", action.parameters)]
        return {"actions": actions} | ({"instantActions": actions} if self.version == "2.0" else {})

    def _node(self, step: Step, sequence: int, released: bool) -> Message:
        point = self.places.point(step)
        position = {"x": round(point.real, 6), "y": round(point.imag, 6), "mapId": self.places.map_of(step)}
        return {
            "nodeId": step.node,
            "sequenceId": sequence,
            "released": released,
            "nodePosition": position,
            "actions": [],
        }

    def _deviation(self, off: float) -> Message:
        """Without one, a vehicle must stand on the first node as exactly as it can."""
        if not (_EXACT < off < np.inf and self.sheet.supports("allowedDeviationXY")):
            return {}
        circle = {"a": off + _SPARE, "b": off + _SPARE, "theta": 0} if self.version == "3.0" else off + _SPARE
        # Some vehicles of 2.0 spell it their own way.
        return dict.fromkeys(["allowedDeviationXY", *["allowedDeviationXy"] * (self.version == "2.0")], circle)

    def _headings(self, steps: list[Step], position: Position | None) -> list[float]:
        """Along the edge by which it comes."""
        headings = [position.theta if position else 0.0]
        for ends in pairwise(steps):
            *_, before, point = self.places.line(*ends)
            headings.append(cmath.phase(point - before) if point != before else headings[-1])
        return [round(min(max(heading, -3.141592), 3.141592), 6) for heading in headings]

    def _edge(self, before: Step, step: Step, node: Message) -> Message:
        edge, is_third = self.places.edge_to(step, before), self.version == "3.0"
        name = edge.name or self.sheet.new_id(f"{edge.origin}-{edge.destination}")
        told = {"edgeId": name, "sequenceId": node["sequenceId"] - 1, "released": node["released"], "actions": []}
        if edge.speed and self.sheet.supports("maxSpeed", "maximumSpeed"):
            told["maximumSpeed" if is_third else "maxSpeed"] = edge.speed
        line = self.places.line(before, step) if edge.via or self.sheet.options else []
        if self.sheet.requires("length"):
            told["length"] = round(float(abs(np.diff(line)).sum()), 3)
        whole = edge.trajectory if min(before.share, step.share) == 1 else None
        if curve := whole or (_polyline(line) if line[2:] or self.sheet.requires("trajectory") else None):
            told |= (
                {"trajectory": curve}
                if self.sheet.takes_curve(len(curve["controlPoints"]), len(curve["knotVector"]))
                else {}
            )
        return told | ({} if is_third else {"startNodeId": before.node, "endNodeId": step.node})

    def _tell_apart(self, edges: list[Message]) -> None:
        """Some vehicles refuse a message that has an edge id twice, as the parts of an edge between waypoints would."""
        used = set()
        for edge in edges:
            if edge["edgeId"] in used:
                edge["edgeId"] = self.sheet.new_id(f"{edge['edgeId']}:{edge['sequenceId']}")
            used.add(edge["edgeId"])

    def _work(self, step: Step, name: str) -> Message:
        """The layout's parameters for that node go before the fleet file's."""
        action, plant, sheet = getattr(self.fleet.actions, str(step.action)), self.places.plant, self.sheet
        load = {"stationName": step.station} if step.order else {}
        if step.order and sheet.fits(step.order) and len(step.order) <= (sheet.load_id_length or len(step.order)):
            load["loadId"] = step.order
        load = {key: value for key, value in load.items() if sheet.takes_parameter(action.type, key)}
        fixed = plant.nodes[plant.paths.index[step.node]].actions.get(action.type, {})
        return _action(action.type, name, "HARD", load | action.parameters | fixed)


def _polyline(line: list[complex]) -> Message:
    knots = [0.0, *np.linspace(0, 1, len(line)).round(6).tolist(), 1.0]
    controls = [{"x": round(point.real, 6), "y": round(point.imag, 6), "weight": 1} for point in line]
    return {"degree": 1, "knotVector": knots, "controlPoints": controls}


def _action(kind: str, name: str, blocking: str, parameters: Message) -> Message:
    listed = [{"key": key, "value": value} for key, value in parameters.items()]
    return {"actionType": kind, "actionId": name, "blockingType": blocking, "actionParameters": listed}
