"""The plant's three rules on sites that `rule` was not fitted to."""

from collections.abc import Iterator
from random import Random
from typing import Any

import crossstacks
import numpy as np
import sample_sites
import wepa
from common import Page, above, benchmarks

import agvgym
from agvgym.plant.problem.bounds import least_services
from agvgym.plant.problem.timeline import Log
from agvgym_agents import solve

RULES = "rule", "nearest", "fifo"
BATTERY = {"capacity": 100, "reserve": 10, "empty": 12, "loaded": 14, "charge": 120, "initial": 60}
SMALL = {"vehicles": 2, "speed": 1, "handling": 10, "vehicle": {"clearance": 0.5}}
GRID = {"problem": "plant", "speed": 1, "handling": 10}
PUBLIC: dict[str, dict[str, Any]] = {
    "layouts/opentcs-demo-01.xml": {"handling": 10, "battery": BATTERY},
    "layouts/lif-example-10-7.json": SMALL,
    "layouts/lif-example-10-2.json": SMALL | {"stations": ["N1", "N2"]},
    "layouts/lif-example-10-13.json": SMALL | {"stations": ["N1"]},
    "layouts/lif-example-10-14.json": SMALL | {"stations": ["N2", "N101"]},
    "layouts/lif-example-10-17.json": SMALL | {"stations": ["N1", "N2"]},
    "floors/random-8-8-20.map": GRID | {"vehicles": 3},
    "floors/room-32-32-4.map": GRID | {"vehicles": 8},
    "floors/warehouse-10-20-10-2-1.map": GRID | {"vehicles": 15},
}


def public(file: str, settings: dict[str, Any]) -> Any:
    """With 2,000 orders that would keep the fleet a third busy if it never drove empty or waited."""
    random, names = Random(0), settings.get("stations", [])
    if file.endswith(".map"):
        rows = (benchmarks() / file).read_text().splitlines()[4:]
        free = [f"{x}_{y}" for y, row in enumerate(rows) for x, cell in enumerate(row) if cell == "."]
        names = random.sample(free, 2 * settings["vehicles"])
    stations = {"stations": {name: {"nodes": name} for name in names}} if names else {}
    plant: Any = agvgym.load(benchmarks() / file, **settings | stations)
    picks = [name for name, station in plant.stations.items() if station.nodes or station.pickup]
    drops = [name for name, station in plant.stations.items() if station.nodes or station.drop]
    trips = [{"from": random.choice(picks), "to": random.choice(drops)} for _ in range(2000)]
    at_once: Any = agvgym.load(plant, orders=[trip | {"release": 0} for trip in trips])
    span = 3 * least_services(at_once, Log.of(at_once)).sum() / plant.vehicles
    releases = np.sort(np.random.default_rng(0).uniform(0, span, len(trips))).round().tolist()
    return agvgym.load(plant, orders=[trip | {"release": release} for trip, release in zip(trips, releases)])


def sites() -> Iterator[tuple[str, Any]]:
    yield from ((file.partition("/")[2], public(file, settings)) for file, settings in PUBLIC.items())
    yield from ((f"fresh site {number + 1}", sample_sites.fresh(number, days=4)) for number in range(20))
    yield "CrossStacks, last two days", crossstacks.load(crossstacks.logs()[-2:], vehicles=10)
    yield from ((f"WEPA, week {week}", wepa.load(week)) for week in wepa.TEST_WEEKS)


def row(name: str, plant: Any) -> list[Any]:
    ours, *others = means = [solve(plant, rule).objective for rule in RULES]
    print(name, means, flush=True)
    return [name, plant.vehicles, len(plant.orders), *map(round, means), round(above(ours, min(others)), 1)]


if __name__ == "__main__":
    rows = [row(*site) for site in sites()]
    page = Page("The plant's rules")
    page.text(
        "The table gives the mean service time in seconds under each rule, with its default options. The defaults of `rule` were "
        "fitted by `fit_rule.py`, on other generated sites and on earlier days of the two real sites. The public layouts have "
        "no logs, so they get random orders. Every history has passed the checker. Some sites are overloaded: LIF's examples "
        "14 and 17 are single lanes, and the WEPA warehouse has more orders at its peaks than these vehicles get through.",
        f"At worst, `rule` is {max(each[-1] for each in rows):+.1f}% from the better of the other two, and the median is "
        f"{np.median([each[-1] for each in rows]):+.1f}%.",
    )
    page.table(["site", "vehicles", "orders", *(f"`{rule}`" for rule in RULES), "`rule` against the better, %"], rows)
