"""A navigation graph of Open-RMF, as its building map tools write it. It is YAML."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

from agvgym.errors import InputError
from agvgym.formats.layouts.lifts import USUAL_RIDE, with_lifts
from agvgym.formats.reading import Reading, note

_LEFT_OUT = {"door_name": "doors", "dock_name": "docking manoeuvres", "orientation_constraint": "orientations"}


def matches(text: str) -> bool:
    return all(re.search(pattern, text, re.MULTILINE) for pattern in (r"^levels:", r"^\s+vertices:", r"^\s+lanes:"))


def parse(text: str, reading: Reading, used: set[str]) -> dict[str, Any]:
    import yaml

    try:
        building = yaml.load(text, yaml.BaseLoader)  # all values stay text, so a level may be called 01 or NO
        if any("drawing" in level or "walls" in level for level in building["levels"].values()):
            raise InputError("this is a building map in pixels; give a navigation graph that was made from it")
        plant = _plant(building["levels"])
    except yaml.YAMLError as error:
        raise InputError(f"invalid YAML: {' '.join(str(error).split())}") from None
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"not a valid navigation graph of Open-RMF: an entry has the wrong form: {error}") from None
    name = {"name": building["building_name"]} if building.get("building_name") else {}
    return with_lifts(plant | name, reading, used, USUAL_RIDE)


def _plant(levels: dict[str, Any]) -> dict[str, Any]:
    """A vertex goes by its name, or else by its level and number."""
    vertices = {
        (level, str(number)): (float(vertex[0]), float(vertex[1]), dict(*vertex[2:3]))
        for level, content in levels.items()
        for number, vertex in enumerate(content["vertices"])
    }
    uses = Counter(options.get("name") for *_, options in vertices.values())
    names = {
        key: own["name"] if own.get("name") and uses[own["name"]] == 1 else "-".join(key)
        for key, (*_, own) in vertices.items()
    }
    edges, zones, left_out = {}, defaultdict[str, dict[str, list[Any]]](lambda: {"nodes": [], "edges": []}), set()
    for level, content in levels.items():
        for start, end, *rest in content["lanes"]:
            if missing := {(level, start), (level, end)} - names.keys():
                raise InputError(f"level {level}: a lane names the vertex {min(missing)[1]}, which does not exist")
            ends, options = (names[level, start], names[level, end]), dict(*rest)
            edges[ends] = {"from": ends[0], "to": ends[1], "speed": float(options.get("speed_limit", 0)) or None}
            left_out |= {words for key, words in _LEFT_OUT.items() if options.get(key)}
            if options.get("mutex"):
                zones[options["mutex"]]["edges"].append(ends)

    stations, cabins = dict[str, Any](), defaultdict[str, list[str]](list)
    for key, (_, _, options) in vertices.items():
        picks, drops = (bool(options.get(device)) for device in ("pickup_dispenser", "dropoff_ingestor"))
        if picks or drops:
            stations[names[key]] = {"nodes" if picks == drops else "pickup" if picks else "drop": [names[key]]}
        if options.get("mutex"):
            zones[options["mutex"]]["nodes"].append(names[key])
        if options.get("lift"):
            cabins[options["lift"]].append(names[key])
    for lift, stops in cabins.items():
        edges |= {(a, b): {"from": a, "to": b} for pair in pairwise(stops) for a, b in (pair, pair[::-1])}
        zones[f"lift {lift}"]["nodes"] += stops
    if left_out:
        note(f"left out of the layout: {', '.join(sorted(left_out))}")

    def marked(flag: str) -> list[str]:
        return [names[key] for key, (*_, options) in vertices.items() if options.get(flag, "").lower() == "true"]

    return {
        "problem": "plant",
        "is_import": True,
        "nodes": [
            {"name": names[key], "x": x, "y": y, "map": key[0], "level": key[0] if len(levels) > 1 else None}
            for key, (x, y, _) in vertices.items()
        ],
        "edges": list(edges.values()),
        "stations": stations,
        "chargers": marked("is_charger"),
        "parking": marked("is_parking_spot"),
        "zones": [{"name": name, **members} for name, members in zones.items()],
    }
