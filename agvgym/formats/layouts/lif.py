"""VDMA's Layout Interchange Format. Its own examples omit lists and quote numbers, so both are taken."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from agvgym.errors import InputError, unknown
from agvgym.formats.layouts.curves import curve, drawn_length
from agvgym.formats.layouts.lifts import USUAL_RIDE, with_lifts
from agvgym.formats.reading import Reading, note

_SHORTEST_EDGE = 0.1  # metres, for one between two nodes at one point
_UNDERSTOOD = {"pick", "drop", "startCharging", "stopCharging"}
_LEFT_OUT = {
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
    return with_lifts(plant, reading, used, USUAL_RIDE)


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
        levels = self._levels()
        for node, for_type, actions in self._usable("nodes", "vehicleTypeNodeProperties"):
            if (name := str(node["nodeId"])) in self.nodes:
                raise InputError(f"the node {name!r} is listed twice")
            point = {axis: _number(node["nodePosition"][axis], f"node {name}") for axis in "xy"}
            self.nodes[name] = {"name": name, **point, "level": levels.get(name), "map": _text(node.get("mapId"))}
            self.actions[name] = actions
            self.nodes[name]["actions"] = {
                action["actionType"]: {str(each["key"]): each["value"] for each in action["actionParameters"]}
                for action in for_type.get("actions") or ()
                if action.get("actionParameters")
            }

    def _levels(self) -> dict[str, str]:
        """By node, its layout's level, or else its map. Maps that lie side by side are on one level."""
        levels, stated, points = dict[str, str](), set[str](), defaultdict[str, list[tuple[float, ...]]](list)
        for layout in self.layouts:
            stated |= {level} if (level := _text(layout.get("layoutLevelId"))) else set()
            for node in layout.get("nodes") or ():
                name = str(node["nodeId"])
                levels[name] = level or str(node.get("mapId", ""))
                points[levels[name]].append(tuple(_number(node["nodePosition"][axis], f"node {name}") for axis in "xy"))
        boxes = [[(min(values), max(values)) for values in zip(*each)] for each in points.values()]
        is_stacked = any(all(a <= d and c <= b for (a, b), (c, d) in zip(*pair)) for pair in combinations(boxes, 2))
        return levels if is_stacked or len(stated) > 1 else {}

    def _edges(self) -> list[dict[str, Any]]:
        edges, known, seen = [], {str(node["nodeId"]) for node in self._all("nodes")}, Counter[tuple[Any, ...]]()
        for edge, for_type, _ in self._usable("edges", "vehicleTypeEdgeProperties"):
            ends, name = (str(edge["startNodeId"]), str(edge["endNodeId"])), _text(edge.get("edgeId"))
            if missing := set(ends) - known:
                raise InputError(f"edge {name}: {unknown('node', min(missing), known)}")
            if ends[0] == ends[1] or not self.nodes.keys() >= set(ends):
                self.left_out["edges that lead nowhere new"] = None
                continue
            seen[ends, name] += 1
            name = name if seen[ends, name] == 1 else f"{name or 'edge'}-{seen[ends, name]}"
            edges.append({"from": ends[0], "to": ends[1], "name": name} | self._drive(ends, for_type, f"edge {name}"))
        return edges

    def _drive(self, ends: tuple[str, str], for_type: dict[str, Any], place: str) -> dict[str, Any]:
        start, end = (complex(self.nodes[name]["x"], self.nodes[name]["y"]) for name in ends)
        drive = curve(for_type["trajectory"], start, end, place) if for_type.get("trajectory") else {}
        if drawn_length(start, drive.get("via", ()), end) < _SHORTEST_EDGE:
            drive["length"] = _SHORTEST_EDGE
        if speed := _number(for_type.get("maxSpeed") or 0, place):
            drive["speed"] = speed
        restriction = for_type.get("loadRestriction") or {}
        if restriction.get("loadSetNames"):
            self.left_out["the kinds of load that edges allow"] = None
        allowed = {"empty": restriction.get("unloaded"), "loaded": restriction.get("loaded")}
        return drive | {key: False for key, value in allowed.items() if str(value).lower() == "false"}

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


def _text(value: Any) -> str | None:
    return None if value is None else str(value)


def _number(value: Any, place: str) -> float:
    try:
        return float(value)
    except (TypeError, ValueError):
        raise InputError(f"{place}: expected a number, found {value!r:.40}") from None
