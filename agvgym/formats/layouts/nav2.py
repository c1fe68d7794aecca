"""A graph of Nav2's route server, which is GeoJSON. It has no stations: those come from orders or settings."""

from typing import Any

from agvgym.errors import InputError
from agvgym.formats.reading import Reading, note


def matches(data: dict[str, Any]) -> bool:
    return data.get("type") == "FeatureCollection" and "problem" not in data


def parse(data: dict[str, Any], reading: Reading) -> dict[str, Any]:
    nodes, edges = [], []
    for number, feature in enumerate(data.get("features") or ()):
        try:
            own, kind, where = (
                feature["properties"],
                feature["geometry"]["type"],
                feature["geometry"].get("coordinates"),
            )
            if kind == "Point":
                nodes.append({"name": str(own["id"]), "x": where[0], "y": where[1], "map": own.get("frame")})
            else:
                edges.append(
                    _edge(own, [p for line in where or () for p in line] if "Multi" in kind else where, reading)
                )
        except KeyError as error:
            raise InputError(f"not a route graph of Nav2: features[{number}] lacks its {error}") from None
        except (TypeError, IndexError, AttributeError) as error:
            raise InputError(f"not a route graph of Nav2: features[{number}] has the wrong form: {error}") from None
    if any(feature["properties"].get("operations") for feature in data.get("features") or ()):
        note("left out of the layout: the operations")
    return {"problem": "plant", "is_import": True, "has_usual_size": True, "nodes": nodes, "edges": edges}


def _edge(own: dict[str, Any], line: list[Any] | None, reading: Reading) -> dict[str, Any]:
    """`speed_limit` is a percentage of the vehicle's speed."""
    metadata = own.get("metadata") or {}
    limits = [metadata.get("abs_speed_limit"), (metadata.get("speed_limit") or 0) / 100 * (reading.speed or 0)]
    return {
        "from": str(own["startid"]),
        "to": str(own["endid"]),
        "name": str(own["id"]),
        "via": [point[:2] for point in (line or [])[1:-1]],
        "speed": min(filter(None, limits), default=None),
    }
