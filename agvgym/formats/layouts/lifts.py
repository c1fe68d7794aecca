"""An imported layout's edges between levels."""

from typing import Any

from agvgym.formats.reading import Reading, note

USUAL_RIDE = 30.0  # seconds, where a format has no time for a lift


def with_lifts(plant: dict[str, Any], reading: Reading, used: set[str], usual: float | None) -> dict[str, Any]:
    """A ride takes the setting `lift_time`, or the format's `usual` time, or else as long as driving the edge."""
    levels = {node["name"]: node.get("level") for node in plant["nodes"]}
    lifts = [edge for edge in plant["edges"] if levels.get(edge["from"]) != levels.get(edge["to"])]
    for edge in lifts:
        edge.update(time=reading.lift_time or usual or edge["length"] / edge["speed"], length=None, speed=None, via=())
    if lifts and reading.lift_time:
        used.add("lift_time")
    elif lifts:
        ride = f"take {usual:g} s" if usual else "take as long as driving them"
        note(f"{len(lifts)} edge(s) join two levels, and are read as lifts that {ride}; see --set lift_time=SECONDS")
    return plant
