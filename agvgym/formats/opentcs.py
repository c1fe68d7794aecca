"""The XML plant model of openTCS, which is in millimetres."""

import re
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from agvgym.errors import InputError
from agvgym.formats.reading import note


def matches(text: str) -> bool:
    return text.lstrip().startswith("<") and re.search(r"<model[\s>]", text[:100_000]) is not None


def parse(text: str) -> dict[str, Any]:
    if "<!DOCTYPE" in text or "<!ENTITY" in text:  # entities can be made to fill the memory, or to read other files
        raise InputError("the XML has a DOCTYPE or declares entities, which are not expanded; remove that")
    try:
        model = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"invalid XML: {error}") from None
    points, vehicles = model.findall("point"), model.findall("vehicle")
    left_out = [
        f"{len(found)} {kind}(s)" for kind in ("block", "peripheralOperation") if (found := model.findall(f".//{kind}"))
    ]
    plant = {
        "problem": "plant",
        "is_import": True,
        "nodes": [
            {
                "name": point.get("name"),
                **{axis: _metres(point, f"position{axis.upper()}", f"{axis}Position") for axis in "xy"},
            }
            for point in points
        ],
        "edges": _edges(model, left_out),
        "parking": [point.get("name") for point in points if point.get("type") == "PARK_POSITION"],
        **_locations(model, left_out),
    }
    if vehicles:
        plant |= {"vehicles": len(vehicles), "speed": min(_metres(vehicle, "maxVelocity") for vehicle in vehicles)}
        left_out.append("the vehicles' outlines, energy levels and differences")
    if left_out:
        note(f"left out of the layout: {', '.join(left_out)}")
    return plant | ({"name": model.get("name")} if model.get("name") else {})


def _metres(element: Element, *keys: str) -> float:
    text = next((element.get(key) for key in keys if key in element.attrib), "0")
    try:
        return float(str(text)) / 1000
    except ValueError:
        raise InputError(f"{element.tag} {element.get('name')}: {keys[0]} must be a number, not {text!r:.40}") from None


def _edges(model: Element, left_out: list[str]) -> list[dict[str, Any]]:
    edges: dict[tuple[Any, Any], dict[str, Any]] = {}
    for path in model.findall("path"):
        if path.get("locked") == "true":
            left_out.append(f"the locked path {path.get('name')}")
            continue
        ends, length = (path.get("sourcePoint"), path.get("destinationPoint")), _metres(path, "length")
        for (start, end), key in (ends, "maxVelocity"), (ends[::-1], "maxReverseVelocity"):
            # Of two ways between the same points, vehicles would take the faster.
            if (speed := _metres(path, key)) > edges.get((start, end), {}).get("speed", 0):
                edges[start, end] = {"from": start, "to": end, "length": length or None, "speed": speed}
    return list(edges.values())


def _locations(model: Element, left_out: list[str]) -> dict[str, Any]:
    operations = {
        kind.get("name"): {str(each.get("name")).lower() for each in kind.findall("allowedOperation")} - {"nop"}
        for kind in model.findall("locationType")
    }
    stations, chargers = {}, []
    for location in model.findall("location"):
        nodes, own = (
            [link.get("point") for link in location.findall("link")],
            operations.get(location.get("type"), set()),
        )
        charging = {operation for operation in own if "charg" in operation and "discharg" not in operation}
        if not nodes or not own or location.get("locked") == "true":
            left_out.append(f"the location {location.get('name')}")
            continue
        chargers += nodes if charging else []
        if own - charging:
            stations[location.get("name")] = {"nodes": nodes}
    return {"stations": stations, "chargers": list(dict.fromkeys(chargers))}
