"""`train live-cell` against the rule tuned as long. A run takes six minutes on one core. Finished runs are reused.

`live_learning.py OBJECTIVE METHOD SEED` makes one run. Without arguments, it writes the page from the runs that there are.
"""

import sys
from functools import cache, partial
from pathlib import Path

import numpy as np
from common import Page, by_seed, kept, over_seeds, running_cell

import agvgym
from agvgym_agents import solve, train
from agvgym_agents.bench.simulation import draw_scenarios
from agvgym_agents.learning.run.validation import strongest_rule

RUNS, JOBS, SCENARIOS, MINUTES = Path("runs/live_learning"), 50, 1000, 6
METHODS = {"rule": {"method": "rule"}, "evolution": {"method": "evolution"}, "default": {}}


@cache
def scenarios(objective: str) -> list:
    return draw_scenarios(running_cell(), SCENARIOS, 0, {"jobs": JOBS, "objective": objective})


def played(objective: str, solver: str) -> list[float]:
    return [solve(case, solver).objective for case in scenarios(objective)]


def trained_and_played(objective: str, method: str, seed: int) -> list[float]:
    folder = RUNS / f"{objective}-{method}-{seed}"
    agvgym.save(running_cell(), RUNS / "cell.json")
    settings = {"generator": {"jobs": JOBS, "objective": objective}, "validation": 200, "workers": 1} | METHODS[method]
    train("live-cell", folder, instances=RUNS / "cell.json", minutes=MINUTES, seed=seed, **settings)
    return played(objective, f"policy:path={folder}")


def rows(objective: str) -> list[list]:
    results = {
        "`train live-cell`" if method == "default" else f"`--method {method}`": np.array(runs)
        for method in METHODS
        if (runs := [kept(file, list) for file in sorted(RUNS.glob(f"{objective}-{method}-*.json"))])
    }
    tuned, best = results["`--method rule`"], strongest_rule(scenarios(objective)[:200])
    for name, solver in {f"best untuned rule, `{best}`": best, "bundled policy": "policy"}.items():
        results[name] = np.array([played(objective, solver)])
    table = []
    for name, values in results.items():
        gaps = 100 * (values - tuned.mean(axis=0)) / tuned.mean()
        table.append([objective, name, values.mean(), over_seeds(gaps), by_seed(gaps)])
    return table


if __name__ == "__main__":
    if sys.argv[1:]:
        objective, method, seed = sys.argv[1:]
        kept(RUNS / f"{objective}-{method}-{seed}.json", partial(trained_and_played, objective, method, int(seed)))
    else:
        page = Page("Learning in a live cell")
        page.text(
            f"The cell of [live dispatch](live_dispatch.md), with {JOBS} jobs a scenario. Each run had {MINUTES} minutes on one core. "
            f"`--method rule` tunes the best of the literature's rules. Differences are paired over {SCENARIOS:,} new scenarios, and below zero is better. "
            "The 95% intervals include the spread between a row's seeds."
        )
        header = ["objective", "dispatcher", "mean", "against the tuned rule, %", "by seed"]
        page.table(header, [*rows("flow_time"), *rows("tardiness")])
