"""VDMA's Layout Interchange Format. Its own examples omit lists and quote numbers, so both are taken."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.errors import InputError, unknown
from agvgym.formats.lifts import with_lifts
from agvgym.formats.reading import Reading, note

_SHORTEST_EDGE = 0.1  # metres, for one between two nodes at one point
_USUAL_RIDE = 30.0  # seconds in a lift, for which the format has no time
_BRISK = 2.0  # metres a second, at which edges without a limit are compared
_UNDERSTOOD = {"pick", "drop", "startCharging", "stopCharging"}
_LEFT_OUT = {
    "loadRestriction": "load restrictions",
    "vehicleOrientation": "orientations",
    "theta": "orientations",
    "rotationAllowed": "limits on turning",
    "maxRotationSpeed": "limits on turning",
    "maxHeight": "heights",
    "minHeight": "heights",
}


def matches(data: dict[str, Any]) -> bool:
    return ("layouts" in data or "origins" in data) and "problem" not in data


def parse(data: dict[str, Any], reading: Reading, used: set[str]) -> dict[str, Any]:
    """All its layouts together, as far as one type of vehicle can use them. Version 2 has them under `origins`."""
    used.add("vehicle_type")
    try:
        origins = data.get("origins") or [data]
        reader = _Reader([layout for origin in origins for layout in origin["layouts"]], reading.vehicle_type)
        reader.left_out |= {"the offsets between its origins": None} if len(origins) > 1 else {}
        plant = reader.plant()
    except KeyError as error:
        raise InputError(f"not valid LIF: an entry lacks its {error}") from None
    except (TypeError, AttributeError) as error:
        raise InputError(f"not valid LIF: an entry has the wrong form: {error}") from None
    return with_lifts(plant, reading, used, _USUAL_RIDE)


def _types(properties: dict[str, Any]) -> list[str]:
    return list(map(str, properties.get("vehicleTypeIds") or [properties["vehicleTypeId"]]))


class _Reader:
    def __init__(self, layouts: list[Any], vehicle_type: str | None) -> None:
        self.layouts, self.left_out = layouts, dict[str, None]()
        uses = Counter(
            name
            for key, properties in (("edges", "vehicleTypeEdgeProperties"), ("nodes", "vehicleTypeNodeProperties"))
            for entry in self._all(key)
            for for_type in entry.get(properties) or ()
            for name in _types(for_type)
        )
        if vehicle_type is not None and vehicle_type not in uses:
            raise unknown("vehicle_type", vehicle_type, uses)
        self.type = vehicle_type or next(iter(dict(uses.most_common())), None)
        if vehicle_type is None:
            for other in sorted(uses.keys() - {self.type}):
                self.left_out[f"the paths of {other} (see --set vehicle_type)"] = None
        self.nodes: dict[str, dict[str, Any]] = {}
        self.actions: dict[str, set[str]] = {}

    def _all(self, key: str) -> Iterator[Any]:
        return (entry for layout in self.layouts for entry in layout.get(key) or ())

    def _usable(self, key: str, properties: str) -> Iterator[tuple[Any, dict[str, Any], set[str]]]:
        """Each node or edge that our type may use, with its properties and its actions for that type."""
        for entry in self._all(key):
            offered = entry.get(properties) or [{"vehicleTypeId": self.type}]
            fitting = [for_type for for_type in offered if self.type is None or self.type in _types(for_type)]
            for for_type in fitting[:1]:
                actions = {action["actionType"] for action in for_type.get("actions") or ()}
                strange = sorted(actions - _UNDERSTOOD if key == "nodes" else actions)
                self.left_out |= {_LEFT_OUT[name]: None for name in for_type if name in _LEFT_OUT}
                self.left_out |= {f"the action {name} of {key}": None for name in strange}
                yield entry, for_type, actions

    def plant(self) -> dict[str, Any]:
        self._read_nodes()
        edges, stations = self._edges(), self._stations()
        if self.left_out:
            note(f"left out of the layout: {', '.join(self.left_out)}")
        speeds = [edge.get("speed", 0) for edge in edges]
        return {
            "problem": "plant",
            "is_import": True,
            "nodes": list(self.nodes.values()),
            "edges": edges,
            "stations": stations,
            "chargers": [name for name, actions in self.actions.items() if "startCharging" in actions],
        } | ({"speed": max(speeds)} if speeds and all(speeds) else {})

    def _read_nodes(self) -> None:
        levels = {
            str(node["nodeId"]): layout.get("layoutLevelId")
            for layout in self.layouts
            for node in layout.get("nodes") or ()
        }
        has_levels = len(set(levels.values()) - {None}) > 1
        for node, _, actions in self._usable("nodes", "vehicleTypeNodeProperties"):
            if (name := str(node["nodeId"])) in self.nodes:
                raise InputError(f"the node {name!r} is listed twice")
            point = {axis: _number(node["nodePosition"][axis], f"node {name}") for axis in "xy"}
            self.nodes[name] = {"name": name, **point, "level": levels[name] if has_levels else None}
            self.actions[name] = actions

    def _edges(self) -> list[dict[str, Any]]:
        edges: dict[tuple[str, str], dict[str, Any]] = {}
        known = {str(node["nodeId"]) for node in self._all("nodes")}
        for edge, for_type, _ in self._usable("edges", "vehicleTypeEdgeProperties"):
            ends, place = (str(edge["startNodeId"]), str(edge["endNodeId"])), f"edge {edge.get('edgeId')}"
            if missing := set(ends) - known:
                raise InputError(f"{place}: {unknown('node', min(missing), known)}")
            if ends[0] == ends[1] or not self.nodes.keys() >= set(ends):
                self.left_out["edges that lead nowhere new"] = None
                continue
            found = {"from": ends[0], "to": ends[1]} | self._drive(
                self.nodes[ends[0]], self.nodes[ends[1]], for_type, place
            )
            if ends in edges:
                self.left_out["the slower of two edges between the same nodes"] = None
            edges[ends] = min(edges.get(ends, found), found, key=_slowness)
        return list(edges.values())

    def _drive(
        self, start: dict[str, Any], end: dict[str, Any], for_type: dict[str, Any], place: str
    ) -> dict[str, float]:
        straight = math.hypot(end["x"] - start["x"], end["y"] - start["y"])
        length = round(max(straight, _curve_length(for_type.get("trajectory"), place), _SHORTEST_EDGE), 3)
        return {"length": length} | (
            {"speed": speed} if (speed := _number(for_type.get("maxSpeed") or 0, place)) else {}
        )

    def _stations(self) -> dict[str, Any]:
        """A station only for charging is none of ours. A node that handles loads is one, even if none lists it."""
        handlers = [name for name, actions in self.actions.items() if actions & {"pick", "drop"}]
        stations = {}
        for station in self._all("stations"):
            nodes = [str(node) for node in station["interactionNodeIds"] if str(node) in self.nodes]
            if nodes := [node for node in nodes if "startCharging" not in self.actions[node] or node in handlers]:
                stations[str(station["stationId"])] = nodes
        listed = {node for nodes in stations.values() for node in nodes}
        stations = {node: [node] for node in handlers if node not in listed} | stations
        return {name: self._by_use(nodes) for name, nodes in stations.items()}

    def _by_use(self, nodes: list[str]) -> dict[str, list[str]]:
        station: dict[str, list[str]] = {}
        for node in nodes:
            picks, drops = "pick" in self.actions[node], "drop" in self.actions[node]
            station.setdefault("nodes" if picks == drops else "pickup" if picks else "drop", []).append(node)
        return station


def _slowness(edge: dict[str, Any]) -> tuple[float, float]:
    length = edge["length"]
    return length / min(edge.get("speed", _BRISK), _BRISK), length


def _number(value: Any, place: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{place}: expected a number, found {value!r:.40}") from None


def _curve_length(curve: dict[str, Any] | None, place: str) -> float:
    """Of a NURBS."""
    if not curve:
        return 0.0
    from scipy.interpolate import BSpline

    controls = np.array(
        [[_number(point.get(key, 1), place) for key in ("x", "y", "weight")] for point in curve["controlPoints"]]
    )
    knots, degree = [_number(knot, place) for knot in curve["knotVector"]], int(_number(curve.get("degree", 1), place))
    try:
        controls[:, :2] *= controls[:, 2:]
        points = BSpline(knots, controls, degree)(np.linspace(knots[degree], knots[-degree - 1], 200))
    except (ValueError, IndexError) as error:
        raise InputError(f"{place}: its trajectory is no curve: {error}") from None
    return float(np.hypot(*np.diff(points[:, :2] / points[:, 2:], axis=0).T).sum())
