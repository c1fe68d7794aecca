"""The methods of training on one running cell: `python experiments/live_learning.py MINUTES SEEDS [METHOD ...]`."""

import sys
from pathlib import Path

import numpy as np
from common import Page, running_cell

import agvgym
from agvgym_agents import solve, train
from agvgym_agents.bench.simulation import draw_scenarios
from agvgym_agents.bench.table import half_width
from agvgym_agents.learning.run.recipe import BY_EPISODES
from agvgym_agents.solving.registry import rules_of

MINUTES, SEEDS, METHODS = float(sys.argv[1]), range(int(sys.argv[2])), sys.argv[3:] or ["evolution", "ppo", "regret"]
RUNS, JOBS = Path("runs/live_learning", sys.argv[1]), 50


def trained(method: str, seed: int, settings: dict) -> str:
    folder = RUNS / f"{settings['objective']}-{method}-{seed}"
    if not folder.exists():
        own = {"method": method, "seed": seed, "minutes": MINUTES} | ({"workers": 1} if method in BY_EPISODES else {})
        train("live-cell", folder, instances=RUNS / "cell.json", generator=settings, validation=64, **own)
    return f"policy:path={folder}"


def objectives(solvers: list[str], cases: list) -> np.ndarray:
    return np.mean([[solve(case, solver).objective for case in cases] for solver in solvers], axis=0)


agvgym.save(running_cell(), RUNS / "cell.json")
page = Page("Learning in a live cell")
page.text(
    f"The cell of [live dispatch](live_dispatch.md), with {JOBS} jobs a scenario. Each method had {MINUTES:g} minute(s) on one core, "
    f"with {len(SEEDS)} seed(s). Differences are paired over 200 new scenarios, with 95% intervals. Below zero is better."
)
rows = []
for objective in "tardiness", "flow_time":
    settings = {"jobs": JOBS, "objective": objective}
    cases = draw_scenarios(running_cell(), 200, 0, settings)
    rules = {rule: objectives([rule], cases) for rule in rules_of("live-cell")}
    best = min(rules, key=lambda rule: rules[rule].mean())
    results = {f"best untuned rule, `{best}`": rules[best], "bundled policy": objectives(["policy"], cases)}
    for method in "rule", *METHODS:
        results[f"`--method {method}`"] = objectives([trained(method, seed, settings) for seed in SEEDS], cases)
    tuned = results["`--method rule`"]
    for name, own in results.items():
        gaps = 100 * (own - tuned) / tuned.mean()
        rows.append([objective, name, own.mean(), f"{gaps.mean():+.1f} ± {half_width(gaps):.1f}"])
page.table(["objective", "dispatcher", "mean", "against the tuned rule, %"], rows)
