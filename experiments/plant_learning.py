"""`train plant` on two real sites, against the rule tuned as long. Finished runs are reused.

`plant_learning.py SITE METHOD SEED` makes one run. Without arguments, it writes the page from the runs that there are.
"""

import sys
from functools import cache, partial
from pathlib import Path
from typing import Any

import crossstacks
import numpy as np
import wepa
from common import Page, by_seed, kept, over_seeds

from agvgym.plant.problem.instance import Plant
from agvgym_agents import train
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.study.holdout import split_log
from agvgym_agents.study.lab import Case, Lab

RUNS, MINUTES, REPLICATIONS = Path("runs/plant_learning"), 10, 8
METHODS = {"default": {}, "rule": {"method": "rule"}}
FLEETS: dict[str, dict[str, Any]] = {
    "cross-dock": {"vehicles": 10},
    "warehouse": {"vehicles": 40},
}


@cache
def data(site: str) -> tuple[Path, list[Path], Plant]:
    """Its file, the logs that training is given, and the held-out days."""
    if site == "cross-dock":
        days = crossstacks.logs()
        return crossstacks.FOLDER / "plant.json", days, split_log(crossstacks.load(days, **FLEETS[site]))[2]
    weeks = list(map(wepa.log_of, wepa.TRAINING_WEEKS))
    return wepa.FOLDER / "plant.json", weeks, wepa.load(*wepa.TEST_WEEKS, **FLEETS[site])


def service_times(site: str, solver: str) -> list[float]:
    lab = Lab(data(site)[2])
    lab.run([case := Case(solver)], REPLICATIONS)
    return [run.metrics["service_time"] for run in lab[case]]


def trained_and_played(site: str, method: str, seed: int) -> dict[str, Any]:
    (file, logs, _), folder = data(site), RUNS / f"{site}-{method}-{seed}"
    settings = {"instance": FLEETS[site], "minutes": MINUTES, "seed": seed, "workers": 1} | METHODS[method]
    train("plant", folder, instances=file, orders=logs, **settings)
    return {"times": service_times(site, f"policy:path={folder}"), "is_network": not read_card(folder).rule}


def row(site: str) -> list[object]:
    runs = {method: [kept(file, dict) for file in sorted(RUNS.glob(f"{site}-{method}-*.json"))] for method in METHODS}
    if not all(runs.values()):
        return [site, "not measured", *[None] * 5]
    default, tuned = (np.array([run["times"] for run in runs[method]]) for method in METHODS)
    plain = kept(RUNS / f"{site}.json", partial(service_times, site, "rule"))
    means = (", ".join(f"{time:,.0f}" for time in times.mean(axis=1)) for times in (np.array([plain]), tuned, default))
    gaps = 100 * (default - tuned.mean(axis=0)) / tuned.mean()
    networks = f"{sum(run['is_network'] for run in runs['default'])} of {len(default)}"
    return [site, *means, over_seeds(gaps), by_seed(gaps), networks]


if __name__ == "__main__":
    if sys.argv[1:]:
        site, method, seed = sys.argv[1:]
        kept(RUNS / f"{site}-{method}-{seed}.json", partial(trained_and_played, site, method, int(seed)))
    else:
        page = Page("Learning in real plants")
        page.text(
            "The CrossStacks cross-dock with 10 vehicles, and the [WEPA warehouse](plant.md) with 40. The vehicles have batteries and a size, and they brake and turn. "
            f"Each run of `train plant` and of `--method rule` had {MINUTES} minutes on one core. The figures are mean service times in seconds, on held-out days: "
            f"the cross-dock's last two, and the warehouse's weeks 5 and 6. Each has {REPLICATIONS} paired replications. The 95% interval is over those, and over the seeds "
            "of `train plant` where there are several. The defaults of `rule` were fitted on many sites, the training days of these two among them."
        )
        header = [
            "site",
            "`rule`",
            "tuned rule, by seed",
            "`train plant`, by seed",
            "against the tuned rule, %",
            "by seed",
            "kept a network",
        ]
        page.table(header, map(row, FLEETS))
