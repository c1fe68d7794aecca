"""Ten minutes of training on two real sites, against the rule tuned as long. Finished runs are reused."""

import json
from pathlib import Path

import crossstacks
import numpy as np
import wepa
from common import Page
from safetensors import safe_open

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


def spent(site: str, method: str) -> list[object]:
    folders = [trained(site, method, seed) for seed in SEEDS]
    runs = [json.loads(safe_open(folder / "checkpoint.safetensors", "np").metadata()["progress"]) for folder in folders]
    networks = sum(min(run["curve"], key=lambda point: point[2])[0] > 41 * MINUTES for run in runs)  # after the tuning
    return [
        site,
        method,
        ", ".join(f"{run['cpu_seconds'] / 60:.1f}" for run in runs),
        networks if method == "default" else None,
    ]


SITES = sites()

if __name__ == "__main__":
    rows = [
        compared(name, condition, variant)
        for name, (_, _, plant) in SITES.items()
        for condition, variant in {
            "as trained": Variant(),
            "a charger out": Variant(chargers=len(plant.chargers) - 1),
        }.items()
    ]
    page = Page("Learning in real plants", cores="two cores")
    page.text(
        f"The CrossStacks cross-dock with 8 vehicles, and the [WEPA warehouse](plant.md) with 28. `train plant` and `--method rule` each had {MINUTES} minutes, "
        f"with seeds {SEEDS[0]} to {SEEDS[-1]}. The figures are mean service times in seconds, on held-out days: the cross-dock's last two, and the warehouse's weeks 5 and 6. "
        f"Each has {REPLICATIONS} replications, and the interval is over those, in pairs; it leaves out the spread between seeds. The defaults of `rule` were fitted on the warehouse's weeks 1 to 4."
    )
    page.table(
        ["site", "condition", "`rule`", "tuned rule, by seed", "`train plant`, by seed", "against the tuned rule, %"],
        rows,
    )
    page.text("Other work shared the cores. These are the processor's minutes that each run had, and what it kept.")
    page.table(
        ["site", "method", "minutes, by seed", "kept a network"],
        [spent(site, method) for site in SITES for method in METHODS],
    )
