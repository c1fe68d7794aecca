"""Sites for the plant's experiments."""

import math
from collections import Counter
from itertools import pairwise
from random import Random
from typing import Any

import numpy as np

import agvgym

VEHICLE = {"clearance": 1.5, "acceleration": 0.5, "turning": 30}
RADIUS = 3.0
CORNERS = [0, 120, 120 + 40j, 40j]


def generated(seed: int, **settings: Any) -> Any:
    return agvgym.generate("plant", seed, stops=0, **settings)


def fresh(number: int, days: int, seed: int = 0) -> Any:
    """One of the sites that are kept for reporting. Another seed gives other days of the same demand."""
    settings = {"vehicles": (3, 5), "stations": (6, 16), "utilisation": (0.15, 0.35), "objective": "service_time"}
    site = generated(900 + number, hours=24, battery=1, battery_hours=(2, 6), **settings)
    rng, trips = (
        np.random.default_rng([number, seed]),
        Counter((order.origin, order.destination) for order in site.orders),
    )
    count, hours = (
        rng.poisson(days * len(site.orders)),
        np.bincount([int(order.release // 3600) for order in site.orders]),
    )
    pairs = rng.choice(list(trips), count, p=np.array(list(trips.values())) / trips.total()).tolist()
    starts = 24 * rng.integers(days, size=count) + rng.choice(len(hours), count, p=hours / hours.sum())
    releases = np.sort(3600 * (starts + rng.random(count))).round().tolist()
    return agvgym.load(site, orders=[{"release": at, "from": a, "to": b} for at, (a, b) in zip(releases, pairs)])


def half_charged(plant: Any) -> Any:
    return agvgym.load(plant, battery={"initial": 0.6 * plant.battery.capacity}) if plant.battery else plant


def stream(random: Random, stations: list[str], count: int, gap: float) -> list[dict[str, Any]]:
    releases = sorted(round(random.uniform(0, count * gap)) for _ in range(count))
    return [dict(zip(("release", "from", "to"), (release, *random.sample(stations, 2)))) for release in releases]


def loop(chords: int = 8, spacing: float = 20, as_curves: bool = False, nudge: Random | None = None) -> dict[str, Any]:
    """A one-way loop of 120 m by 40 m with round corners, a short cut, four stations in the lane, and eight bays."""
    points, edges, ends = dict[str, complex](), list[dict[str, Any]](), []

    def node(point: complex) -> str:
        points[name := f"{point.real:.3f},{point.imag:.3f}".replace("-0.000", "0.000").replace(",", "/")] = point
        return name

    def line(*stops: complex) -> None:
        for start, end in pairwise(stops):
            count = math.ceil(abs(end - start) / spacing)
            names = [node(start + (end - start) * step / count) for step in range(count + 1)]
            edges.extend({"from": a, "to": b} for a, b in pairwise(names))

    marks = [[20, 40, 50, 60, 70, 80, 100], [120 + 20j], [x + 40j for x in (100, 80, 70, 60, 50, 40, 20)], [20j]]
    for side, (start, end) in enumerate(pairwise([*CORNERS, CORNERS[0]])):
        ahead = (end - start) / abs(end - start)
        line(start + RADIUS * ahead, *marks[side], end - RADIUS * ahead)
        centre = end + RADIUS * ahead * (1j - 1)
        arc = [centre - RADIUS * ahead * 1j ** (1 + step / chords) for step in range(chords + 1)]
        if as_curves:
            edges.append({"from": node(arc[0]), "to": node(arc[-1]), "via": [(p.real, p.imag) for p in arc[1:-1]]})
        else:
            edges.extend({"from": a, "to": b} for a, b in pairwise(map(node, arc)))
    line(60, 60 + 40j)
    for mouth in (x + y for x in (40, 50, 70, 80) for y in (0, 40j)):
        ends.append(node(mouth + (3.5j if mouth.imag else -3.5j)))
        edges += [{"from": node(mouth), "to": ends[-1]}, {"from": ends[-1], "to": node(mouth)}]
    stations = {name: {"nodes": [node(at)], "time": 15} for name, at in zip("ABCD", (20, 120 + 20j, 100 + 40j, 20j))}
    moved = {name: point + (0.15 * 1j ** nudge.uniform(0, 4) if nudge else 0) for name, point in points.items()}
    nodes = [{"name": name, "x": point.real, "y": point.imag} for name, point in moved.items()]
    fleet = {"parking": ends[:7], "chargers": ends[7:], "vehicles": 6, "speed": 1.5, "vehicle": VEHICLE}
    return {"problem": "plant", "nodes": nodes, "edges": edges, "stations": stations} | fleet


def busy_loop(seed: int) -> Any:
    random = Random(seed)
    vehicles, charge = random.randint(1, 7), random.choice([60, 120])
    slowly = random.choice([{}, {"slow_above": 80, "slow_charge": charge / 5}])
    battery = {"capacity": 100, "reserve": 10, "empty": 12, "loaded": 14, "charge": charge, **slowly}
    orders = stream(random, [*"ABCD"], 700, random.uniform(290, 700) / vehicles)
    return agvgym.load(loop(), vehicles=vehicles, battery=battery, orders=orders)
