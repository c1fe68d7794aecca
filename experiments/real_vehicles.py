"""What size, braking and turning do to a plant's figures, and to our speed: `python experiments/real_vehicles.py`."""

import math
import time
from itertools import pairwise
from random import Random
from typing import Any

import wepa
from common import Page

import agvgym
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.pack import pack
from agvgym_agents import solve
from agvgym_agents.solvers.plant import rule

CROSSINGS = {f"{column}{row}": (60 * x, 40 * y) for x, column in enumerate("ABC") for y, row in enumerate("12")}
AISLES = [*pairwise(["A1", "B1", "C1", "C2", "B2", "A2", "A1"]), ("B1", "B2")]
FLEETS = 25, 30, 40, 50, 60
VEHICLES = {
    "hold whole edges": {},
    "clearance 1.3": wepa.REAL | {"vehicle": {"clearance": 1.3}},
    "and acceleration 0.5, turning 45": wepa.REAL,
}


def site(edge: float, vehicle: dict[str, float]) -> dict[str, Any]:
    """Two blocks of one-way aisles, with a station at each corner and six vehicles."""
    points, ends, random = dict(CROSSINGS), [], Random(0)
    for start, end in AISLES:
        (x, y), (u, v) = CROSSINGS[start], CROSSINGS[end]
        count = math.ceil(math.dist((x, y), (u, v)) / edge)
        within = {f"{start}{end}.{n}": (x + (u - x) * n / count, y + (v - y) * n / count) for n in range(1, count)}
        points |= within
        ends += pairwise([start, *within, end])
    for number, (name, (x, y)) in enumerate(CROSSINGS.items()):
        points[f"P{number}"] = x, y + (4 if y else -4)
        ends += [(name, f"P{number}"), (f"P{number}", name)]
    corners, releases = ["A1", "C1", "C2", "A2"], sorted(random.uniform(0, 165_000) for _ in range(3000))
    return {
        "problem": "plant",
        "nodes": [{"name": name, "x": x, "y": y} for name, (x, y) in points.items()],
        "edges": [{"from": a, "to": b} for a, b in ends],
        "stations": {name: {"nodes": [name], "time": 15} for name in corners},
        "parking": [f"P{number}" for number in range(6)],
        "vehicles": 6,
        "speed": 1.5,
        "vehicle": vehicle,
        "orders": [dict(zip(("release", "from", "to"), (at, *random.sample(corners, 2)))) for at in releases],
    }


def busy(plant: Plant, solution: Any) -> float:
    """The share of the fleet's time with an order that has been released and is next for that vehicle."""
    free, total = [0.0] * plant.vehicles, 0.0
    for service in sorted(solution["orders"], key=lambda service: service["drop"]):
        start = max(free[service["vehicle"]], plant.orders[service["order"]].release)
        free[service["vehicle"]] = service["drop"] + 15
        total += free[service["vehicle"]] - start
    return total / (plant.vehicles * max(free))


def drawings(name: str, vehicle: dict[str, float]) -> list[Any]:
    plants: list[Any] = [agvgym.load(site(edge, vehicle)) for edge in (2, 20, 60)]
    results = list(map(solve, plants))
    return [name, *(round(result.objective) for result in results), f"{busy(plants[0], results[0].solution):.0%}"]


def lean(plant: Plant) -> tuple[float, float]:
    """The mean service time, and the orders a CPU second."""
    state, begun = pack(plant, keeps_history=False), time.process_time()
    return rule.objective(state, rule.Weights()), len(plant.orders) / (time.process_time() - begun)


def speed(plant: Plant) -> tuple[float, float]:
    solution, begun = solve(plant).solution, time.process_time()
    agvgym.check(plant, solution)
    return time.process_time() - begun, max(lean(plant)[1] for _ in range(3))


if __name__ == "__main__":
    page = Page("Real vehicles")
    page.text(
        "One site of two blocks, drawn in three ways, with six vehicles and 3,000 orders under `rule`. The figures are "
        "mean service times in seconds. A vehicle is busy from an order's release, or its last drop, until it has dropped it."
    )
    page.table(
        ["vehicles", "edges of 2 m", "20 m", "whole aisles", "busy, at 2 m"],
        [drawings(name, settings.get("vehicle", {})) for name, settings in VEHICLES.items()],
    )
    speeds = {name: speed(wepa.load(5, **settings)) for name, settings in VEHICLES.items()}
    page.text("The WEPA warehouse in week 5, with 40 vehicles: playing without a history, and checking the history.")
    page.table(
        ["vehicles", "orders a CPU second", "share of the first", "CPU seconds to check the week"],
        [
            [name, round(pace), round(pace / speeds["hold whole edges"][1], 2), round(check, 1)]
            for name, (check, pace) in speeds.items()
        ],
    )
    page.text(
        "Its mean service time in seconds by the size of the fleet, in one run each of week 6. Our drawing has a kink of "
        "22° wherever a lane crosses an aisle, and a turning vehicle halts at each."
    )
    page.table(
        ["vehicles", *map(str, FLEETS)],
        [
            [name, *(round(lean(wepa.load(6, vehicles=fleet, **settings))[0]) for fleet in FLEETS)]
            for name, settings in VEHICLES.items()
        ],
    )
