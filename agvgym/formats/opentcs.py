"""The XML plant model of openTCS, which is in millimetres."""

import math
import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from agvgym.errors import InputError
from agvgym.formats.lifts import with_lifts
from agvgym.formats.reading import Reading, note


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
    levels, reverse = _levels(model), _least(vehicles, "maxReverseVelocity")
    plant = {
        "problem": "plant",
        "is_import": True,
        "nodes": [
            {"name": point.get("name"), "level": levels.get(point.get("name"))}
            | {axis: _metres(point, f"position{axis.upper()}", f"{axis}Position") for axis in "xy"}
            for point in points
        ],
        "edges": (edges := _edges(model, math.inf if reverse is None else reverse, left_out)),
        "parking": [point.get("name") for point in points if point.get("type") == "PARK_POSITION"],
        "zones": _zones(model, left_out),
        **_locations(model, left_out),
    }
    if vehicles:
        speed = _least(vehicles, "maxVelocity") or max((edge["speed"] for edge in edges), default=None)
        plant |= {"vehicles": len(vehicles)} | ({"speed": speed} if speed else {})
        plant |= {"vehicle": {"clearance": clearance}} if (clearance := max(map(_size, vehicles))) else {}
        left_out.append("the vehicles' envelopes, energy levels and differences")
    if left_out:
        note(f"left out of the layout: {', '.join(left_out)}")
    return with_lifts(plant | ({"name": model.get("name")} if model.get("name") else {}), reading, used, None)


def _least(vehicles: list[Element], key: str) -> float | None:
    return min((_metres(vehicle, key) for vehicle in vehicles if key in vehicle.attrib), default=None)


def _size(vehicle: Element) -> float:
    """The width of the circle that it sweeps about its reference point."""
    if (box := vehicle.find("boundingBox")) is None:
        return _metres(vehicle, "length")
    sides = ("length", "referenceOffsetX"), ("width", "referenceOffsetY")
    return round(math.hypot(*(_metres(box, side) + 2 * abs(_metres(box, offset)) for side, offset in sides)), 3)


def _is_locked(element: Element) -> bool:
    return element.get("locked", "").strip() in {"true", "1"}


def _levels(model: Element) -> dict[Any, str]:
    """By point. The points of each layer are one level."""
    layers = {
        point.get("name"): layout.get("layerId")
        for point in model.findall("point")
        for layout in point.findall("pointLayout")
    }
    if len(set(layers.values())) < 2:
        return {}
    names = {layer.get("id"): layer.get("name") for layer in model.findall(".//layer")}
    return {point: str(names.get(layer) or layer) for point, layer in layers.items()}


def _zones(model: Element, left_out: list[str]) -> list[dict[str, Any]]:
    """A block's members are points, paths and locations. The last two stand for their points."""
    nodes: dict[Any, list[Any]] = {point.get("name"): [point.get("name")] for point in model.findall("point")}
    nodes |= {
        path.get("name"): [path.get("sourcePoint"), path.get("destinationPoint")] for path in model.findall("path")
    }
    nodes |= {
        location.get("name"): [link.get("point") for link in location.findall("link")]
        for location in model.findall("location")
    }
    zones = []
    for block in model.findall("block"):
        members = [node for member in block.findall("member") for node in nodes.get(member.get("name"), ())]
        if not members:
            left_out.append(f"the empty block {block.get('name')}")
            continue
        if block.get("type") == "SAME_DIRECTION_ONLY":
            left_out.append(f"that vehicles may follow each other in the block {block.get('name')}")
        zones.append({"name": block.get("name"), "nodes": list(dict.fromkeys(members))})
    return zones


def _metres(element: Element, *keys: str) -> float:
    text = next((element.get(key) for key in keys if key in element.attrib), "0")
    try:
        return float(str(text)) / 1000
    except ValueError:
        raise InputError(f"{element.tag} {element.get('name')}: {keys[0]} must be a number, not {text!r:.40}") from None


def _edges(model: Element, most_reverse: float, left_out: list[str]) -> list[dict[str, Any]]:
    edges: dict[tuple[Any, Any], dict[str, Any]] = {}
    for path in model.findall("path"):
        if _is_locked(path):
            left_out.append(f"the locked path {path.get('name')}")
            continue
        ends, length = (path.get("sourcePoint"), path.get("destinationPoint")), _metres(path, "length")
        speeds = _metres(path, "maxVelocity"), min(_metres(path, "maxReverseVelocity"), most_reverse)
        for (start, end), speed in zip((ends, ends[::-1]), speeds):
            # Of two ways between the same points, vehicles would take the faster.
            if speed > edges.get((start, end), {}).get("speed", 0):
                edges[start, end] = {"from": start, "to": end, "length": length or None, "speed": speed}
    return list(edges.values())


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
