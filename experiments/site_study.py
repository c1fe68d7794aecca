"""Whether `study` and `size` can be trusted: `python experiments/site_study.py [WORKERS]`."""

import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from common import Page

import agvgym
from agvgym_agents.solving.workers import Workers
from agvgym_agents.study.bottleneck import rank_remedies
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.replication import Draws
from agvgym_agents.study.sizing import size_plant
from agvgym_agents.study.target import Target
from agvgym_agents.study.variants import Variant

FIRST_SEED, FRESH = 900, 20
SITE = {"vehicles": 8, "stations": 20, "hours": 24, "utilisation": 0.3, "battery": 1, "battery_hours": 2, "stops": 0}
SITE |= {"objective": "service_time"}


def slow_station(plant: Any) -> tuple[Any, str]:
    """The most used one is busy for 70% of the day."""
    name, uses = Counter(end for order in plant.orders for end in (order.origin, order.destination)).most_common(1)[0]
    station = {"nodes": plant.stations[name].nodes[:1], "time": 0.7 * 86_400 / uses}
    return agvgym.load(
        plant, stations={name: station}, battery={"capacity": 4 * plant.battery.capacity}
    ), f"the station {name}"


def single_lane(plant: Any) -> tuple[Any, str]:
    """The middle third of the floor takes one vehicle at a time."""
    lanes = [node for node in plant.nodes if node.name.startswith("n")]
    width = max(node.x for node in lanes)
    zone = {"name": "passage", "nodes": [node.name for node in lanes if width / 3 <= node.x <= 2 * width / 3]}
    return agvgym.load(plant, zones=[zone]), "traffic on the lanes"


def few_chargers(plant: Any) -> tuple[Any, str]:
    """One, which gives about what the fleet uses in a day."""
    slow = {"charge": 0.3 * plant.vehicles * 13, "slow_above": None, "slow_charge": None}
    return agvgym.load(plant, chargers=plant.chargers[:1], battery=slow), "charging"


def few_vehicles(plant: Any) -> tuple[Any, str]:
    return Variant(vehicles=plant.vehicles // 2).of(plant), "the size of the fleet"


def planted(number: int, workers: Workers) -> list[Any]:
    plant, plant_one = agvgym.generate("plant", FIRST_SEED + number, **SITE), PLANTERS[number % 4]
    site, cause = plant_one(plant)
    first, second = rank_remedies(Lab(site, workers=workers), "rule", 6)[0][:2]
    ranks = (f"{each.remedy.name}: {each.credit}" for each in (first, second))
    return [number + 1, plant_one.__name__.replace("_", " "), *ranks, "yes" if first.remedy.cause == cause else "no"]


def steadiness(number: int, workers: Workers) -> list[Any]:
    """The target is a tenth above what the site's own fleet gives."""
    plant: Any = agvgym.generate("plant", FIRST_SEED + 100 + number, **SITE)
    (lab := Lab(plant, Draws(9), workers)).run([Case("rule")], 3)
    target = Target(round(1.1 * sum(run.metrics["p95"] for run in lab[Case("rule")]) / 3))
    faster: Any = agvgym.load(plant, speed=1.001 * plant.speed)
    labs = Lab(plant, Draws(0), workers), Lab(plant, Draws(1), workers), Lab(faster, Draws(0), workers)
    answers = (size_plant(each, "rule", target).answers for each in labs)
    fleets = [found[0].vehicles if found else None for found in answers]
    if not fleets[0]:
        return [number + 1, target.p95, *fleets, None]
    (fresh := Lab(plant, Draws(2), workers)).run([case := Case("rule", Variant(fleets[0]))], FRESH + 1)
    return [number + 1, target.p95, *fleets, FRESH - target.failures(fresh[case][1:])]


def a_week(name: str, real: int, workers: int) -> list[Any]:
    week = SITE | {"vehicles": 10, "hours": 168, "utilisation": 0.4, "kind": "warehouse", "real_vehicles": real}
    plant: Any = agvgym.generate("plant", FIRST_SEED, **week)
    (lab := Lab(plant)).run([Case("rule")], 1)
    with TemporaryDirectory() as folder:
        agvgym.save(plant, site := Path(folder, "site.json"))
        options = [
            "--p95",
            str(1.1 * lab[Case("rule")][0].metrics["p95"]),
            "--workers",
            str(workers),
            "--output",
            folder,
        ]
        begun = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "agvgym_agents", "study", site, *options], check=True, capture_output=True
        )
        return [name, len(plant.orders), len(list(Path(folder, "runs").iterdir())), round(time.perf_counter() - begun)]


PLANTERS = slow_station, single_lane, few_chargers, few_vehicles

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2
    page = Page("Site studies", cores="two cores" if count > 1 else "one core")
    pool = Workers(count)
    page.text(
        "Ten generated sites, each with one planted bottleneck. The figures are seconds of the mean service time."
    )
    page.table(["site", "planted", "ranked first", "second", "right"], [planted(n, pool) for n in range(10)])
    page.text(
        "The fleet that `size` names on other generated sites, and how it does on replications that it has not seen. "
        "A dash means that it was sure of no fleet."
    )
    page.table(
        ["site", "target for 95%, s", "fleet", "another seed", "0.1% faster", f"met, of {FRESH} fresh ones"],
        [steadiness(number, pool) for number in range(6)],
    )
    page.text("The whole command `study`, on a generated warehouse with 10 vehicles and a week of orders.")
    kinds = {"hold whole edges": 0, "with clearance, acceleration and turning": 1}
    page.table(["vehicles", "orders", "runs", "seconds"], [a_week(name, real, count) for name, real in kinds.items()])
