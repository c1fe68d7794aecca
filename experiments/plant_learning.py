"""Ten minutes of training on two real sites, against the rule tuned as long. Finished runs are reused."""

from pathlib import Path

import crossstacks
import numpy as np
import wepa
from common import Page

from agvgym.plant.problem.instance import Plant
from agvgym_agents import train
from agvgym_agents.study.estimates import Estimate
from agvgym_agents.study.holdout import split_log
from agvgym_agents.study.lab import Case, Lab
from agvgym_agents.study.variants import Variant

RUNS, MINUTES, SEEDS, REPLICATIONS = Path("runs/plant_learning"), 10, (0, 1, 2), 8
METHODS = {"tuned rule": {"method": "rule"}, "default": {}}


def sites() -> dict[str, tuple[Path, list[Path], Plant]]:
    """Each one's file, the logs that training is given, and the held-out days."""
    days, weeks = crossstacks.logs(), list(map(wepa.log_of, wepa.TRAINING_WEEKS))
    return {
        "cross-dock": (crossstacks.FOLDER / "plant.json", days, split_log(crossstacks.load(days, vehicles=8))[2]),
        "warehouse": (wepa.FOLDER / "plant.json", weeks, wepa.load(*wepa.TEST_WEEKS, vehicles=28)),
    }


def trained(site: str, method: str, seed: int) -> Path:
    file, logs, held_out = SITES[site]
    folder = RUNS / f"{site}-{method.split()[0]}-{seed}"
    if not (folder / "held-out").exists():
        settings = {"instance": {"vehicles": held_out.vehicles}} | METHODS[method]
        train("plant", folder, instances=file, orders=logs, minutes=MINUTES, seed=seed, **settings)
    return folder


def service_times(lab: Lab, solver: str, variant: Variant) -> np.ndarray:
    lab.run([case := Case(solver, variant)], REPLICATIONS)
    return np.array([run.metrics["service_time"] for run in lab[case]])


def compared(site: str, condition: str, variant: Variant) -> list[object]:
    lab = Lab(SITES[site][2])
    tuned, default = (
        np.array([service_times(lab, f"policy:path={trained(site, method, seed)}", variant) for seed in SEEDS])
        for method in METHODS
    )
    gap = Estimate.of(100 * (default - tuned).mean(axis=0) / tuned.mean())
    by_seed = (", ".join(f"{time:,.0f}" for time in times.mean(axis=1)) for times in (tuned, default))
    return [site, condition, f"{service_times(lab, 'rule', variant).mean():,.0f}", *by_seed, f"{gap:+.1f}"]


SITES = sites()

if __name__ == "__main__":
    page = Page("Learning in real plants", cores="two cores")
    rows = []
    for name, (_, _, plant) in SITES.items():
        rows += [
            compared(name, "as trained", Variant()),
            compared(name, "a charger out", Variant(chargers=len(plant.chargers) - 1)),
        ]
    page.table(["site", "condition", "`rule`", "tuned rule", "`train plant`", "against the tuned rule, %"], rows)
