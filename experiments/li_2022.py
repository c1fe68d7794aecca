"""Tables 3, 4 and 5 of Li et al. (2022), on generated stand-ins. About four minutes."""

from dataclasses import replace
from functools import cache
from statistics import fmean

import numpy as np
from common import Page, above

import agvgym
from agvgym_agents import Result, solve

JOBS, FLEETS = range(10, 101, 10), (1, 2, 4, 8, 16, 32)
TABLE_3 = {
    1: [66.47, 148.50, 215.09, 282.54, 367.97, 436.58, 487.95, 580.10, 778.69, 990.64],
    2: [45.50, 102.60, 148.75, 199.63, 238.43, 287.11, 342.72, 451.53, 581.27, 751.48],
    4: [40.50, 83.75, 126.28, 178.41, 212.57, 268.36, 314.48, 366.07, 427.50, 627.31],
    8: [35.50, 78.15, 113.60, 151.66, 184.41, 235.08, 264.19, 316.00, 372.09, 554.80],
    16: [34.00, 70.30, 105.35, 142.17, 175.85, 215.50, 251.34, 291.55, 341.18, 460.75],
    32: [34.00, 70.30, 105.35, 142.17, 175.85, 215.50, 251.34, 270.06, 312.30, 448.95],
}
TABLE_4 = [66.47, 45.5, 43, 40.5, 38.5, 37, 36, 35.5, 34, 34]
TABLE_5 = {  # waiting for a pile, charges, load balance ratio
    1: (421.28, 45, 0), 2: (109.46, 23, 0.055), 4: (57.88, 14, 0.149), 6: (38.61, 8, 0.177), 8: (21.05, 6, 0.221),
    10: (15.2, 3, 0.199), 12: (11.92, 2, 0.155), 14: (8.9, 2, 0.133), 16: (0, 2, 0.124), 18: (0, 0, 0.11),
}  # fmt: skip
SECONDS, ITERATIONS = 1, 1_000_000


def stand_in(jobs: int, vehicles: int) -> dict:
    """8 machines in two rows, 2 or 3 operations a job on 2 or 3 machines each, and the paper's battery."""
    rng, machines = np.random.default_rng(2022), [f"M{number}" for number in range(1, 9)]
    points = np.array([(0, 0), *((x, y) for x in range(4) for y in (0.5, 1.5)), (0, 2)])
    routes = [
        [
            {str(m): int(rng.integers(5, 15)) for m in rng.choice(machines, rng.integers(2, 4), replace=False)}
            for _ in range(rng.integers(2, 4))
        ]
        for _ in range(jobs)
    ]
    return {
        "problem": "cell",
        "locations": ["L", *machines, "U"],
        "travel": (0.5 * abs(points[:, None] - points).sum(axis=2)).tolist(),
        "load": "L",
        "unload": "U",
        "jobs": [{"operations": route} for route in routes],
        "vehicles": vehicles,
        "battery": {"capacity": 100, "reserve": 10, "consumption": 2, "charge_rate": 6, "piles": 1, "charger": "L"},
    }


@cache
def run(solver: str, jobs: int, vehicles: int) -> Result:
    """A schedule holds for any larger fleet. So `search` starts from the next smaller one's, and `ga` falls back on it."""
    fleets = {*FLEETS, *{10: range(1, 11), 100: TABLE_5}.get(jobs, ())}
    smaller = max((fleet for fleet in fleets if fleet < vehicles), default=0)
    before, shop = smaller and run(solver, jobs, smaller), stand_in(jobs, vehicles)
    result = solve(
        shop, solver, time_limit=SECONDS, **({"start": before.solution} if before and solver != "ga" else {})
    )
    if before and before.objective < result.objective:
        return replace(before, metrics=agvgym.measure(shop, before.solution))
    return result


def enough(makespans: dict[int, float]) -> int:
    """The smallest fleet that comes within 5% of the best of any."""
    return min(fleet for fleet, makespan in makespans.items() if makespan <= 1.05 * min(makespans.values()))


page = Page("Li et al. (2022): the cell")
page.text(
    "The paper's instances are unpublished. These stand-ins have its 8 machines, 2 to 3 operations a job, short "
    f"travel times and its battery, so compare shapes, not values. Each solver has {SECONDS} s a run, which stops "
    "`ga` well short of the paper's 10,000 generations on the larger ones. "
    "Each fleet starts from the schedule of the next smaller one, so one more vehicle is never worse.",
    "## Table 3: makespan by jobs and vehicles",
    "Each cell is the paper / our `ga` / our `search`.",
)
page.table(
    ["vehicles", *(f"{jobs} jobs" for jobs in JOBS)],
    [
        [
            v,
            *(
                f"{p:.0f} / {run('ga', j, v).objective:.0f} / {run('search', j, v).objective:.0f}"
                for j, p in zip(JOBS, TABLE_3[v])
            ),
        ]
        for v in FLEETS
    ],
)
page.text("## Table 4: the marginal gain of a vehicle, with 10 jobs")
rows = {"paper": TABLE_4} | {name: [run(name, 10, v).objective for v in range(1, 11)] for name in ("ga", "search")}
page.table(
    ["vehicles", *range(1, 11)],
    [line for name, row in rows.items() for line in ([name, *row], [f"{name}: gain", None, *(-np.diff(row)).tolist()])],
)

page.text("## Table 5: charging and load balance, with 100 jobs", "Each cell is the paper / our `ga` / our `search`.")
keys = "pile_wait", "charges", "load_balance"
page.table(
    ["vehicles", "waiting for the pile", "charges", "load balance ratio"],
    [
        [
            v,
            *(
                " / ".join(f"{x:.3g}" for x in (p, *(run(s, 100, v).metrics[key] for s in ("ga", "search"))))
                for p, key in zip(printed, keys)
            ),
        ]
        for v, printed in TABLE_5.items()
    ],
)
page.text(
    "The paper reports waiting for the pile with a single vehicle, which cannot happen under its own rules. Where `ga` found nothing better than with a smaller fleet, some vehicles stay idle, which shows in its load balance."
)

page.text(
    "## Should the fleet be 20 to 40% of the jobs?", "The smallest fleet of table 3 that is within 5% of the best:"
)
ours = [enough({v: run("search", jobs, v).objective for v in FLEETS}) for jobs in JOBS]
theirs = [enough({v: TABLE_3[v][column] for v in FLEETS}) for column in range(len(JOBS))]
page.table(
    ["jobs", *JOBS],
    [
        ["paper", *theirs],
        ["`search`", *ours],
        ["`search`, % of the jobs", *(round(100 * v / j) for v, j in zip(ours, JOBS))],
    ],
)
inside = sum(0.2 <= vehicles / jobs <= 0.4 for vehicles, jobs in zip(ours, JOBS))
page.text(
    f"The claim holds for {inside} of these {len(JOBS)} sizes. The fleet that is needed is the one that keeps the machines "
    "busy, so it follows the ratio of travel and charging to processing, and hardly the number of jobs."
)

page.text(
    "## What free charging gains",
    f"`search` as it is, against `search:charging=forced`, which charges only when it must. Each stage has {ITERATIONS:,} "
    "iterations, and free charging goes on from the forced schedule, so part of its gain is that of the longer search.",
)
groups = {vehicles: [stand_in(jobs, vehicles) for jobs in (15, 20, 25, 30)] for vehicles in (1, 2, 3)}
gains = []
for name, shops in (groups | {"the six bundled cells": [f"cell-{number}" for number in range(10, 16)]}).items():
    pairs = [
        [solve(shop, "search", iterations=ITERATIONS, charging=how) for how in ("forced", "free")] for shop in shops
    ]
    saved = -fmean(above(free.objective, forced.objective) for forced, free in pairs)
    gains.append([name, saved, *(fmean(pair[at].metrics["pile_wait"] for pair in pairs) for at in (0, 1))])
page.table(["vehicles (15 to 30 jobs)", "makespan saved, %", "pile wait if forced", "pile wait if free"], gains)
