"""The methods of training on one running cell. It takes half an hour on two cores, and reuses finished runs."""

from functools import cache
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
from common import Page, running_cell

import agvgym
from agvgym_agents import solve, train
from agvgym_agents.bench.simulation import draw_scenarios
from agvgym_agents.bench.table import half_width
from agvgym_agents.learning.run.recipe import BY_EPISODES
from agvgym_agents.learning.run.validation import strongest_rule

RUNS, JOBS, SCENARIOS, OBJECTIVES = Path("runs/live_learning"), 50, 1000, ("tardiness", "flow_time")
# Minutes, seeds and methods.
CONTESTS = (6, 1, ("rule", "evolution")), (1, 3, ("rule", "evolution", "ppo", "regret"))


@cache
def scenarios(objective: str) -> list:
    return draw_scenarios(running_cell(), SCENARIOS, 0, {"jobs": JOBS, "objective": objective})


def played(objective: str, solver: str) -> list[float]:
    return [solve(case, solver).objective for case in scenarios(objective)]


def trained_and_played(objective: str, method: str, seed: int, minutes: float) -> list[float]:
    folder = RUNS / f"{objective}-{method}-{seed}-{minutes}"
    if not folder.exists():
        own = {"method": method, "seed": seed, "minutes": minutes} | ({"workers": 1} if method in BY_EPISODES else {})
        settings = {"jobs": JOBS, "objective": objective}
        train("live-cell", folder, instances=RUNS / "cell.json", generator=settings, validation=200, **own)
    return played(objective, f"policy:path={folder}")


def rows(objective: str, results: dict[str, np.ndarray]) -> list[list]:
    tuned = results["`--method rule`"]
    gaps = {name: 100 * (own - tuned) / tuned.mean() for name, own in results.items()}
    return [
        [objective, name, results[name].mean(), f"{own.mean():+.1f} ± {half_width(own):.1f}"]
        for name, own in gaps.items()
    ]


if __name__ == "__main__":
    agvgym.save(running_cell(), RUNS / "cell.json")
    runs = [
        (objective, method, seed, minutes)
        for minutes, seeds, methods in CONTESTS
        for objective, method, seed in product(OBJECTIVES, methods, range(seeds))
    ]
    with get_context("spawn").Pool(2) as pool:
        found = dict(zip(runs, pool.starmap(trained_and_played, runs, 1)))
    page = Page("Learning in a live cell", cores="two cores")
    page.text(
        f"The cell of [live dispatch](live_dispatch.md), with {JOBS} jobs a scenario. `--method rule` tunes the best of the "
        f"literature's rules. Differences are paired over {SCENARIOS:,} new scenarios, with 95% intervals. Below zero is better."
    )
    for minutes, seeds, methods in CONTESTS:
        table = []
        for objective in OBJECTIVES:
            results = {
                f"`--method {method}`": np.mean([found[objective, method, seed, minutes] for seed in range(seeds)], 0)
                for method in methods
            }
            if seeds == 1:
                best = strongest_rule(scenarios(objective)[:200])
                untrained = {f"best untuned rule, `{best}`": best, "bundled policy": "policy"}
                results |= {name: np.array(played(objective, solver)) for name, solver in untrained.items()}
            table += rows(objective, results)
        page.text(f"## {minutes} minute(s) on one core for each, with {seeds} seed(s)")
        page.table(["objective", "dispatcher", "mean", "against the tuned rule, %"], table)
    page.text(
        "Evolution starts from a rule, while `ppo` and `regret` start from random weights. Such a policy dithers, which makes "
        "its validation slow, and that took most of their minute. So this shows what a minute gives, and not the best that they can do."
    )
