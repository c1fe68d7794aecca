"""VDMA's Layout Interchange Format. Its own examples omit lists and quote numbers, so both are taken."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from agvgym.errors import InputError, unknown
from agvgym.formats.reading import Reading, note

_SHORTEST_EDGE = 0.1  # metres, for one between two nodes at one point, as in a lift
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
    return "layouts" in data and "problem" not in data


def parse(data: dict[str, Any], reading: Reading, used: set[str]) -> dict[str, Any]:
    """All its layouts together, as far as one type of vehicle can use them."""
    used.add("vehicle_type")
    try:
        return _Reader(data["layouts"], reading.vehicle_type).plant()
    except KeyError as error:
        raise InputError(f"not valid LIF: an entry lacks its {error}") from None
    except (TypeError, AttributeError) as error:
        raise InputError(f"not valid LIF: an entry has the wrong form: {error}") from None


class _Reader:
    def __init__(self, layouts: list[Any], vehicle_type: str | None) -> None:
        self.layouts, self.left_out = layouts, dict[str, None]()
        uses = Counter(
            str(own["vehicleTypeId"])
            for edge in self._all("edges")
            for own in edge.get("vehicleTypeEdgeProperties") or ()
        )
        if vehicle_type is not None and vehicle_type not in uses:
            raise unknown("vehicle_type", vehicle_type, uses)
        self.type = vehicle_type or next(iter(dict(uses.most_common())), None)
        for other in uses.keys() - {self.type} if vehicle_type is None else ():
            self.left_out[f"the paths of {other} (see --set vehicle_type)"] = None

    def _all(self, key: str) -> Iterator[Any]:
        return (entry for layout in self.layouts for entry in layout.get(key) or ())

    def _usable(self, key: str, properties: str) -> Iterator[tuple[Any, dict[str, Any]]]:
        """Each node or edge that our type may use, with its properties for that type."""
        for entry in self._all(key):
            offered = entry.get(properties) or [{"vehicleTypeId": self.type}]
            for own in [own for own in offered if self.type in (None, str(own["vehicleTypeId"]))][:1]:
                self.left_out |= {_LEFT_OUT[name]: None for name in own if name in _LEFT_OUT}
                yield entry, own

    def plant(self) -> dict[str, Any]:
        points, chargers, handlers = {}, [], []
        for node, own in self._usable("nodes", "vehicleTypeNodeProperties"):
            name, actions = str(node["nodeId"]), {action["actionType"] for action in own.get("actions") or ()}
            if name in points:
                raise InputError(f"the node {name!r} is listed twice")
            points[name] = tuple(_number(node["nodePosition"][axis], f"node {name}") for axis in "xy")
            chargers += [name] * ("startCharging" in actions)
            handlers += [name] * bool(actions & {"pick", "drop"})
            self.left_out |= {
                f"the action {each}": None
                for each in sorted(actions - {"pick", "drop", "startCharging", "stopCharging"})
            }
        edges, stations = self._edges(points), self._stations(points, chargers, handlers)
        if self.left_out:
            note(f"left out of the layout: {', '.join(self.left_out)}")
        speeds = [edge.get("speed") for edge in edges]
        return {
            "problem": "plant",
            "is_import": True,
            "nodes": [{"name": name, "x": x, "y": y} for name, (x, y) in points.items()],
            "edges": edges,
            "stations": stations,
            "chargers": chargers,
        } | ({"speed": max(speeds)} if speeds and all(speeds) else {})  # type: ignore[type-var]

    def _edges(self, points: dict[str, Any]) -> list[dict[str, Any]]:
        edges, known = {}, {str(node["nodeId"]) for node in self._all("nodes")}
        for edge, own in self._usable("edges", "vehicleTypeEdgeProperties"):
            ends, place = (str(edge["startNodeId"]), str(edge["endNodeId"])), f"edge {edge.get('edgeId')}"
            for end in set(ends) - known:
                raise InputError(f"{place}: {unknown('node', end, known)}")
            if ends[0] == ends[1] or ends in edges or not points.keys() >= set(ends):
                self.left_out["edges that lead nowhere new"] = None
                continue
            length = max(math.dist(*(points[end] for end in ends)), _curve_length(own.get("trajectory"), place))
            edges[ends] = {"from": ends[0], "to": ends[1], "length": round(max(length, _SHORTEST_EDGE), 3)}
            if speed := _number(own.get("maxSpeed") or 0, place):
                edges[ends]["speed"] = speed
        return list(edges.values())

    def _stations(self, points: dict[str, Any], chargers: list[str], handlers: list[str]) -> dict[str, Any]:
        """A station only for charging is none of ours. A node that handles loads is one, even if none lists it."""
        stations = {}
        for station in self._all("stations"):
            nodes = [str(node) for node in station["interactionNodeIds"] if str(node) in points]
            if nodes := [node for node in nodes if node not in chargers or node in handlers]:
                stations[str(station["stationId"])] = {"nodes": nodes}
        listed = {node for station in stations.values() for node in station["nodes"]}
        return {node: {"nodes": [node]} for node in handlers if node not in listed} | stations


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
