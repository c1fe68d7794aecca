"""The XML plant model of openTCS, which is in millimetres."""

import math
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from agvgym.errors import InputError, unknown
from agvgym.formats.layouts.curves import curve, drawn_length
from agvgym.formats.layouts.lifts import with_lifts
from agvgym.formats.reading import Reading, note

_USUAL_LENGTH = 1.0  # metres: what openTCS takes for a vehicle that states none
_STOREY = 2.0  # metres of height, from which on points are on different levels
# The degree and the knots of the kinds of path that have control points, by how many they have.
_BEZIERS: dict[int, tuple[int, list[float]]] = {
    1: (2, [0, 0, 0, 1, 1, 1]),
    2: (3, [0.0] * 4 + [1.0] * 4),
    5: (3, [0] * 4 + [0.5] * 3 + [1] * 4),
}


def matches(text: str) -> bool:
    return text.lstrip().startswith("<") and re.search(r"<model[\s>]", text[:100_000]) is not None


def parse(text: str, reading: Reading, used: set[str]) -> dict[str, Any]:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:  # entities can be made to fill the memory, or to read other files
        raise InputError("the XML has a DOCTYPE or declares entities, which are not expanded; remove that")
    try:
        model = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"invalid XML: {error}") from None
    points, vehicles = model.findall("point"), model.findall("vehicle")
    left_out = [f"{len(found)} peripheral operation(s)"] if (found := model.findall(".//peripheralOperation")) else []
    places = {
        point.get("name"): [_metres(point, f"position{axis.upper()}", f"{axis}Position") for axis in "xyz"]
        for point in points
    }
    levels, reverse = _levels([z for _, _, z in places.values()]), _least(vehicles, "maxReverseVelocity")
    edges = _edges(model, places, math.inf if reverse is None else reverse, left_out)
    plant = {
        "problem": "plant",
        "is_import": True,
        "nodes": [{"name": name, "x": x, "y": y, "level": levels.get(z)} for name, (x, y, z) in places.items()],
        "edges": edges,
        "parking": [point.get("name") for point in points if point.get("type") == "PARK_POSITION"],
        "zones": _zones(model, {edge["name"] for edge in edges}, left_out),
        **_locations(model, left_out),
    }
    if vehicles:
        speed = _least(vehicles, "maxVelocity") or max((edge["speed"] for edge in edges), default=None)
        plant |= {"vehicles": len(vehicles)} | ({"speed": speed} if speed else {})
        plant |= {"vehicle": _size(vehicles)}
        left_out.append("the vehicles' envelopes, energy levels and differences")
    if left_out:
        note(f"left out of the layout: {', '.join(left_out)}")
    return with_lifts(plant | ({"name": model.get("name")} if model.get("name") else {}), reading, used, None)


def _least(vehicles: list[Element], key: str) -> float | None:
    return min((_metres(vehicle, key) for vehicle in vehicles if key in vehicle.attrib), default=None)


def _size(vehicles: list[Element]) -> dict[str, float]:
    """The rectangle about the reference point that holds any of them. Older models give only a length."""
    if not (boxes := [box for vehicle in vehicles for box in vehicle.findall("boundingBox")]):
        return {"clearance": max(_metres(each, "length") or _USUAL_LENGTH for each in vehicles)}
    offsets = {"length": "referenceOffsetX", "width": "referenceOffsetY"}
    return {
        side: max(_metres(box, side) + 2 * abs(_metres(box, key)) for box in boxes) for side, key in offsets.items()
    }


def _is_locked(element: Element) -> bool:
    return element.get("locked", "").strip() in {"true", "1"}


def _levels(heights: list[float]) -> dict[float, str]:
    """By height, the name of its level. Layers say nothing of that: they are any grouping."""
    levels, floor = {}, -math.inf
    for height in sorted(heights):
        floor = height if height >= floor + _STOREY else floor
        levels[height] = f"{floor:g} m"
    return levels if len(set(levels.values())) > 1 else {}


def _zones(model: Element, paths: set[str], left_out: list[str]) -> list[dict[str, Any]]:
    """A block's members are points, paths and locations. A location stands for its points."""
    points: dict[Any, list[Any]] = {point.get("name"): [point.get("name")] for point in model.findall("point")}
    points |= {
        location.get("name"): [link.get("point") for link in location.findall("link")]
        for location in model.findall("location")
    }
    zones = []
    for block in model.findall("block"):
        members = [member.get("name") for member in block.findall("member")]
        nodes = list(dict.fromkeys(node for name in members for node in points.get(name, ())))
        if not (edges := [name for name in members if name in paths]) and not nodes:
            left_out.append(f"the empty block {block.get('name')}")
            continue
        if block.get("type") == "SAME_DIRECTION_ONLY":
            left_out.append(f"that vehicles may follow each other in the block {block.get('name')}")
        zones.append({"name": block.get("name"), "nodes": nodes, "edges": edges})
    return zones


def _metres(element: Element, *keys: str) -> float:
    text = next((element.get(key) for key in keys if key in element.attrib), "0")
    try:
        return float(str(text)) / 1000
    except ValueError:
        raise InputError(f"{element.tag} {element.get('name')}: {keys[0]} must be a number, not {text!r:.40}") from None


def _edges(model: Element, places: dict[Any, list[float]], most_reverse: float, left_out: list[str]) -> list[Any]:
    """A path's length is a cost for routing, which is 1 mm unless somebody set it. It counts where it is a detour."""
    edges = []
    for path in model.findall("path"):
        if _is_locked(path):
            left_out.append(f"the locked path {path.get('name')}")
            continue
        ends = path.get("sourcePoint"), path.get("destinationPoint")
        if missing := [end for end in ends if end not in places]:
            raise InputError(f"path {path.get('name')}: {unknown('point', str(missing[0]), list(map(str, places)))}")
        trajectory = _trajectory(model, path, [complex(*places[end][:2]) for end in ends], left_out)
        speeds = _metres(path, "maxVelocity"), min(_metres(path, "maxReverseVelocity"), most_reverse)
        for (origin, destination), speed in zip((ends, ends[::-1]), speeds):
            start, end = complex(*places[origin][:2]), complex(*places[destination][:2])
            edge = {"from": origin, "to": destination, "name": path.get("name"), "speed": speed}
            edge |= curve(trajectory, start, end, f"path {path.get('name')}") if trajectory else {}
            drawn = math.hypot(
                drawn_length(start, edge.get("via", ()), end), places[origin][2] - places[destination][2]
            )
            edges += [edge | {"length": max(_metres(path, "length"), round(drawn, 6), 0.001)}] * (speed > 0)
    return edges


def _trajectory(model: Element, path: Element, ends: list[complex], left_out: list[str]) -> dict[str, Any] | None:
    """Control points are in the pixels of the drawing, whose y runs downwards."""
    layout, drawing = path.find("pathLayout"), model.find("visualLayout")
    if layout is None or layout.get("connectionType") not in ("BEZIER", "BEZIER_3", "POLYPATH"):
        return None
    across, down = (_metres(drawing, key) or 0.05 if drawing is not None else 0.05 for key in ("scaleX", "scaleY"))
    inner = [
        1000 * complex(across * _metres(each, "x"), -down * _metres(each, "y"))
        for each in layout.findall("controlPoint")
    ]
    if layout.get("connectionType") == "POLYPATH":
        degree, knots = 1, list[float]([0, *range(len(inner) + 2), len(inner) + 1])
    elif len(inner) in _BEZIERS:
        degree, knots = _BEZIERS[len(inner)]
    else:
        left_out += [f"the curve of the path {path.get('name')}"] * bool(inner)
        return None
    controls = [{"x": point.real, "y": point.imag} for point in (ends[0], *inner, ends[1])]
    return {"degree": degree, "knotVector": knots, "controlPoints": controls}


def _locations(model: Element, left_out: list[str]) -> dict[str, Any]:
    """A link that lists operations allows only those. Vehicles charge where their own operation for it is allowed."""
    kinds = {kind.get("name"): _operations(kind) for kind in model.findall("locationType")}
    named = {
        str(entry.get("value")).lower()
        for entry in model.findall("vehicle/property")
        if str(entry.get("name")).lower().endswith("rechargeoperation")
    }
    charging = named or {
        name for names in kinds.values() for name in names if "charg" in name and "discharg" not in name
    }
    stations, chargers = {}, []
    for location in model.findall("location"):
        allowed = kinds.get(location.get("type"), set())
        links = {
            link.get("point"): allowed & (_operations(link) or allowed) - {"nop"} for link in location.findall("link")
        }
        if not any(links.values()) or _is_locked(location):
            left_out.append(f"the location {location.get('name')}")
            continue
        chargers += [point for point, operations in links.items() if operations & charging]
        if nodes := [point for point, operations in links.items() if operations - charging]:
            stations[location.get("name")] = {"nodes": nodes}
    return {"stations": stations, "chargers": list(dict.fromkeys(chargers))}


def _operations(element: Element) -> set[str]:
    return {str(each.get("name")).lower() for each in element.findall("allowedOperation")}
