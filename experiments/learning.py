"""What each part of the recipe adds, over three seeds. It resumes from runs/learning, and takes twenty minutes."""

from pathlib import Path
from typing import Any

import numpy as np
from common import Page, generated

from agvgym_agents import benchmark, train
from agvgym_agents.learning.run.checkpoint import Progress, read_notes

RUNS, SEEDS = Path("runs/learning"), (0, 1, 2)
BASE = {"minutes": 1, "method": "ppo", "lookahead": True, "gae_lambda": 0.8, "entropy": 0.02, "validation": 200}
VARIANTS: dict[str, dict[str, Any]] = {
    "PPO with the lookahead": {},
    "longer credit": {"gae_lambda": 0.96, "entropy": 0.05},
    "longer credit, no shaping": {"gae_lambda": 0.96, "entropy": 0.05, "shaping": False},
    "longer credit, no lookahead": {"gae_lambda": 0.96, "entropy": 0.05, "lookahead": False},
    "a larger network": {"width": 128, "depth": 2},
}


def trained(variant: int, seed: int) -> Path:
    folder = RUNS / f"{variant}-{seed}"
    if not folder.exists():
        settings = BASE | list(VARIANTS.values())[variant]
        train("cell", folder, seed=seed, **settings)
    return folder


def progress(folder: Path) -> Progress:
    return Progress.model_validate(read_notes(folder)["progress"])


if __name__ == "__main__":
    by_seed = [[trained(variant, seed) for variant in range(len(VARIANTS))] for seed in SEEDS]
    folders = [list(seeds) for seeds in zip(*by_seed)]
    policies = [f"policy:path={folder}" for seeds in folders for folder in seeds]
    table = benchmark([generated("cell", 300, seconds=0.2)], ["rule", "rollout", *policies], RUNS / "scores")
    gaps = table.groupby("solver")["gap"].mean()

    page = Page("What each part of the recipe adds")
    page.text(
        "Each policy had one minute on the default generator of `cell`. The gap is that of one greedy pass to "
        "`search` (0.2 s), in percent, on 300 generated cells that no run trained or validated on. "
        f"`rule` has {gaps['rule']:.2f}, and `rollout`, which is the lookahead with no network, {gaps['rollout']:.2f}.",
        f"The first row has the settings `{BASE}`.",
    )
    rows = []
    for (name, changes), seeds in zip(VARIANTS.items(), folders):
        scores = [gaps[f"policy:path={folder}"] for folder in seeds]
        settings = " ".join(f"`{key}={value}`" for key, value in changes.items())
        speed = np.mean([progress(folder).steps / progress(folder).seconds for folder in seeds])
        rows.append([name, settings, float(np.mean(scores)), f"{min(scores):.2f} to {max(scores):.2f}", round(speed)])
    page.table(["variant", "changes", "mean gap", "over the seeds", "steps a second"], rows)
