"""Whether `study` and `size` can be trusted: `python experiments/site_study.py [WORKERS]`. Finished runs are reused."""

import sys
from collections import Counter
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import sample_sites
from common import Page, kept

import agvgym
from agvgym.plant.problem.parts import DAY
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, completions
from agvgym_agents import solve
from agvgym_agents.solving.workers import Workers
from agvgym_agents.study.bottleneck import rank_remedies
from agvgym_agents.study.lab import Lab
from agvgym_agents.study.sizing import size_plant
from agvgym_agents.study.target import Target
from agvgym_agents.study.variants import Variant

RUNS, FIRST_SEED = Path("runs/site_study"), 900
SITE = {"vehicles": 8, "stations": 20, "hours": 24, "utilisation": 0.25, "battery": 1, "battery_hours": 2, "stops": 0}
SITE |= {"objective": "service_time"}


def slow_station(plant: Any) -> tuple[Any, str]:
    """The most used one is busy for 70% of the day."""
    name, uses = Counter(end for order in plant.orders for end in (order.origin, order.destination)).most_common(1)[0]
    station = {"nodes": plant.stations[name].nodes[:1], "time": 0.7 * 86_400 / uses}
    return agvgym.load(plant, stations={name: station}), f"the station {name}"


def single_lane(plant: Any) -> tuple[Any, str]:
    """The middle third of the floor takes one vehicle at a time."""
    lanes = [node for node in plant.nodes if node.name.startswith("n")]
    width = max(node.x for node in lanes)
    zone = {"name": "passage", "nodes": [node.name for node in lanes if width / 3 <= node.x <= 2 * width / 3]}
    return agvgym.load(plant, zones=[zone]), "the zone"


def few_chargers(plant: Any) -> tuple[Any, str]:
    """One, which could give a tenth more than the fleet uses in a day."""
    slow = {
        "charge": 1.1 * solve(plant).metrics["energy"] * len(plant.orders) / 24,
        "slow_above": None,
        "slow_charge": None,
    }
    return agvgym.load(plant, chargers=plant.chargers[:1], battery=slow), "charging"


def few_vehicles(plant: Any) -> tuple[Any, str]:
    return Variant(vehicles=plant.vehicles // 2).of(plant), "the size of the fleet"


def planted(number: int, workers: Workers) -> list[Any]:
    """Its chargers are made quicker first, so that they do not bind by chance."""
    plant: Any = agvgym.generate("plant", FIRST_SEED + number, **SITE)
    plant_one = PLANTERS[number % 4]
    site, cause = plant_one(agvgym.load(plant, battery={"charge": 4 * plant.battery.charge}))
    first, second = rank_remedies(Lab(site, workers=workers), "rule", 6)[0][:2]
    ranks = (f"{each.remedy.name}: {each.credit}" for each in (first, second))
    return [
        number + 1,
        plant_one.__name__.replace("_", " "),
        *ranks,
        "yes" if first.remedy.cause.startswith(cause) else "no",
    ]


def tomorrow(number: int, workers: Workers) -> list[Any]:
    """`size` sees two days. The target is a fifth above what the site's own fleet gives on them."""
    plant = sample_sites.fresh(number, days=2, seed=1)
    target = Target(round(1.2 * solve(plant).metrics["p95"]))
    sizing = size_plant(Lab(plant, workers=workers), None, target)
    if not sizing.answers:
        return [number + 1, target.p95, None, None, None]
    fortnight = Variant(vehicles := sizing.answers[0].vehicles).of(sample_sites.fresh(number, days=14, seed=2))
    log, history = Log.of(fortnight), History.read(solve(fortnight, sizing.solver).solution, fortnight.paths)
    p95s = pd.Series(completions(fortnight, log, history) - log.releases).groupby(log.releases // DAY).quantile(0.95)
    return [number + 1, target.p95, f"`{sizing.solver}`", vehicles, int((p95s <= target.p95).sum())]


PLANTERS = slow_station, single_lane, few_chargers, few_vehicles

if __name__ == "__main__":
    pool = Workers(int(sys.argv[1]) if sys.argv[1:] else 1)
    sized = [kept(RUNS / f"size-{n}.json", partial(tomorrow, n, pool)) for n in range(20)]
    ranked = [kept(RUNS / f"planted-{n}.json", partial(planted, n, pool)) for n in range(8)]
    met = [row[-1] for row in sized if row[-1] is not None]
    page = Page("Site studies")
    page.text(
        "`size` gets a log of two days for each of 20 generated sites. The fleet that it names then plays 14 other days "
        "in one piece, so that batteries and backlogs carry over. A dash means that `size` was sure of no fleet.",
        f"The named fleets met their target on {sum(met)} of {14 * len(met)} days. At {sum(days >= 0.9 * 14 for days in met)} "
        f"of those {len(met)} sites they met it on at least nine days in ten.",
    )
    page.table(["site", "target for 95%, s", "dispatcher", "fleet", "days met, of 14"], sized)
    page.text(
        "`study` ranks remedies on eight generated sites, each with one planted bottleneck. The figures are the seconds "
        "of mean service time that a remedy saves."
    )
    page.table(["site", "planted", "ranked first", "second", "right"], ranked)
