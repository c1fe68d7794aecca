"""A generated site's vehicles, and what such sites often have."""

from collections import Counter
from random import Random
from typing import Any

from agvgym.plant.generator.floors import Floor

Site = dict[str, Any]


_SIZES: list[dict[str, float]] = [
    {"clearance": 1},
    {"clearance": 1.3},
    {"length": 1.2, "width": 0.8},
    {"length": 1.7, "width": 1},
]


def vehicle(random: Random, speed: float) -> dict[str, float]:
    return random.choice(_SIZES) | {
        "acceleration": random.choice([0.5, 0.8, 1]),
        "turning": random.choice([45, 60, 90]),
        "loaded_speed": speed * random.choice([0.75, 1]),
    }


def zones(random: Random, floor: Floor) -> list[dict[str, Any]]:
    """Crossings that take one vehicle or two."""
    sides = Counter(origin for origin, destination in floor.edges if origin[0] == destination[0] == "n")
    crossings = [node for node, count in sides.items() if count > 1] or [floor.edges[0][0]]
    chosen = random.sample(crossings, min(random.randint(1, 3), len(crossings)))
    return [
        {"name": f"Z{n}", "nodes": [node], "vehicles": random.choice([1, 1, 2])} for n, node in enumerate(chosen, 1)
    ]


def split_a_station(random: Random, floor: Floor, site: Site) -> None:
    """It gets a bay of its own for drops."""
    if floor.spots:
        name, station = random.choice(list(site["stations"].items()))
        x, y = floor.nodes[station["nodes"][0]]
        spot = min(floor.spots, key=lambda spot: abs(spot.x - x) + abs(spot.y - y))
        station["pickup"], station["drop"] = station.pop("nodes"), [floor.bay(f"{name}-drop", spot)]


def lift_a_station(random: Random, floor: Floor, site: Site) -> None:
    """Its bay becomes a lift to a landing, with the station on one side and room to make way on the other."""
    station = random.choice(list(site["stations"].values()))
    nodes = station.get("nodes") or station["pickup"]
    nodes[0] = floor.landing(nodes[0], random.choice([15, 30]))
