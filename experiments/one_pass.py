"""What the network gives, what the lookahead gives, and the two together: `python experiments/one_pass.py [WORKERS]`.

It takes about twenty minutes of one core, and resumes from runs/one-pass.
"""

import sys
from pathlib import Path
from typing import Any

import pandas as pd
from common import Page, generated
from sets import PUBLIC, SETS, shown

from agvgym_agents import benchmark
from agvgym_agents.bench.table import half_width, summarise

ALONE = "policy:lookahead=false"
COLUMNS = {"best-rule": "`best-rule`", ALONE: "network alone", "rollout": "`rollout`", "policy": "both: `policy`"}
INSTANCES, FIRST_SEED, SECONDS = 60, 9000, 0.3
GENERATED: dict[str, tuple[str, dict[str, Any]]] = {
    "cells with batteries": ("cell", {"transport": 1, "battery": 1}),
    "cells with setups and costs": ("cell", {"setups": 0.7, "costs": 0.7, "weights": 0.5}),
    **{f"{problem}s": (problem, {}) for problem in ("fleet", "queue", "grid", "tandem")},
}


def rows_of(files: dict[str, list[Path]], workers: int) -> list[list[object]]:
    rows = []
    for name, instances in files.items():
        table = benchmark(instances, list(COLUMNS), Path("runs/one-pass", name), workers=workers).assign(set=name)
        summary, gaps = (
            summarise(table).set_index(["set", "solver"]),
            table.pivot(columns="solver", index="instance")["gap"],
        )
        lead: pd.Series = gaps[ALONE] - gaps["best-rule"]
        seconds = (summary.loc[name, solver].seconds for solver in (ALONE, "policy"))
        cells = (shown(summary, name, solver) for solver in COLUMNS)
        rows.append([name, len(gaps), *cells, f"{lead.mean():+.1f} ± {half_width(lead):.1f}", *seconds])
    return rows


if __name__ == "__main__":
    workers = int(sys.argv[1]) if sys.argv[1:] else 1
    header = ["set", "instances", *COLUMNS.values(), "network − `best-rule`", "s alone", "s for `policy`"]
    public = {name: chosen.files for name, chosen in SETS.items()}
    public["ta41 and ta71"] = [PUBLIC / f"job-shop/ta{number}.txt" for number in (41, 71)]
    public["shops with setups"] = [PUBLIC / "setups"]
    page = Page("One pass on every set")
    page.text(
        "Each cell is the mean gap to the reference in percent, over the instances solved, and in brackets how many "
        "reach the reference. `best-rule` is the best of one pass of each rule, on each instance. The network alone, "
        f"`{ALONE}`, makes one greedy pass and plays nothing out: it is the one to compare with published networks. "
        "Its difference from `best-rule` is paired, with a 95% interval. `rollout` looks ahead by rules, and `policy` "
        "[has both](../../docs/solvers.md). The networks were trained on generated instances only, from one seed each."
    )
    page.table(header, rows_of(public, workers))
    page.text(
        "Published networks reach 9.6 on ta01 to ta10 in one pass, after training on two GPUs (Pirnay and Grimm 2024), "
        "and 9.1 on Brandimarte's shops (ReSched). With two vehicles, HA-DQN (Dong et al. 2025) has 17.6 on the five largest "
        "of those shops. We found none for the other sets with vehicles.",
        "## Generated instances",
        f"No training or tuning met these. The reference is {SECONDS} s of `search`, which is no proof.",
    )
    folders = {
        name: [generated(problem, INSTANCES, SECONDS, name, FIRST_SEED, **settings)]
        for name, (problem, settings) in GENERATED.items()
    }
    page.table(header, rows_of(folders, workers))
