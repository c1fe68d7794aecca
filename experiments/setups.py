"""Shops with setups: `python experiments/setups.py peers/bin/python`, where that Python has PyJobShop. Ten minutes."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
from common import Page, above, benchmarks

import agvgym
from agvgym.shop.problem.instance import Shop
from agvgym_agents import solve
from agvgym_agents.bench.entries import gather

SECONDS, PROVING, CELLS = 10, 60, 100
CELL = {"jobs": (4, 7), "operations": (2, 4), "transport": 1, "setups": 1, "weights": 1}


def by_pyjobshop(shop: Shop) -> float | None:
    """Its schedule, if it finds one in time, passes our checker too."""
    command = [sys.argv[1], Path(__file__).with_name("setups_pyjobshop.py"), str(SECONDS)]
    schedule = json.loads(subprocess.check_output(command, input=json.dumps(shop.to_dict()).encode()))
    return agvgym.check(shop, schedule) if schedule["operations"] else None


def public_sets(page: Page) -> None:
    rows = []
    for entry in gather([benchmarks() / "setups"]):
        shop, is_small = entry.instance, entry.name.startswith("Fattahi") and int(entry.name[-2:]) <= 10
        found = [solve(shop, "search", time_limit=SECONDS).objective, by_pyjobshop(shop)]
        exact = solve(shop, "exact", time_limit=PROVING if is_small else SECONDS)
        rows.append([entry.name, entry.upper, *found, exact.objective, exact.status == "optimal" and exact.seconds])
    gaps = [np.mean([above(row[column], row[1]) for row in rows if row[column]]) for column in (2, 3, 4)]
    page.text(
        f"The makespan after {SECONDS} s on one core. `exact` has {PROVING} s on the small Fattahi shops, up to number 10. "
        "The best known values were computed for this project. The `rebuilt` shops are Lawrence's, with the setups of `t2-ps05`. "
        "A dash means that no schedule was found in time, and the mean leaves it out."
    )
    page.table(
        ["instance", "best known", "`search`", "PyJobShop", "`exact`", "proven in, s"],
        [*([*row[:-1], row[-1] or None] for row in rows), ["mean gap, %", None, *map(float, gaps), None]],
    )


def generated_cells(page: Page) -> None:
    cells = [agvgym.generate("cell", seed, **CELL) for seed in range(CELLS)]
    proofs = [
        (cell, result.objective) for cell in cells if (result := solve(cell, "exact", time_limit=3)).status == "optimal"
    ]
    page.text(
        "## Cells with setups and weighted tardiness",
        f"Of {CELLS} cells drawn with `{CELL}`, `exact` proves {len(proofs)} in 3 s. These are the results on those.",
    )
    rows = []
    for solver in "rule", "atcs", "sst", "wspt", "best-rule", "rollout", "search":
        gaps = np.array([above(solve(cell, solver, time_limit=1, seed=1).objective, best) for cell, best in proofs])
        rows.append([f"`{solver}`" + " in 1 s" * (solver == "search"), float(gaps.mean()), int((gaps < 1e-5).sum())])
    page.table(["solver", "mean gap, %", "optimal"], rows)


if __name__ == "__main__":
    page = Page("Shops with setups")
    public_sets(page)
    generated_cells(page)
