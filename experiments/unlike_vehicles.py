"""Unlike vehicles and energy: partial charging, the price of energy, and the solvers. About 25 minutes.

Each part is kept in runs/, and `unlike_vehicles.py PART` makes one.
"""

import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from common import Page, above, kept
from matplotlib.figure import Figure
from proofs import tally

import agvgym
from agvgym.core.pictures.drawing import line_colour
from agvgym_agents import solve
from agvgym_agents.bench.table import half_width
from agvgym_agents.study.tradeoff import Front

UNLIKE = {"transport": 1, "battery": 1, "unlike_vehicles": 1, "handling": 1, "masses": 1}
BUSY = UNLIKE | {
    "jobs": 8,
    "machines": 5,
    "operations": 3,
    "vehicles": 4,
    "travel_ratio": "0.6..1.2",
    "levels": 1,
    "longest_range": 1.5,
}
SMALL = UNLIKE | {"jobs": "3..4", "operations": "2..3", "vehicles": "2..3", "levels": 1, "energy": 1}
PILES, CELLS, SECONDS, TINY = (4, 2, 1), 30, 0.7, {"cell": 3500, "fleet": 1500}


def charging() -> list[list[list[float]]]:
    """By cell and number of piles: the makespans of `rule` and of `search`, when charging to full and to any level."""
    found = []
    for seed in range(CELLS):
        cell, rows = agvgym.generate("cell", seed, **BUSY), []
        for piles in PILES:
            full, free = (agvgym.load(cell, battery={"piles": piles} | each) for each in ({"levels": [1]}, {}))
            # Both get the same time, and go on from the same schedule.
            start = solve(full, "search", time_limit=SECONDS).solution
            rules = [solve(each, "rule").objective for each in (full, free)]
            rows.append(
                rules + [solve(each, "search", time_limit=SECONDS, start=start).objective for each in (full, free)]
            )
        found.append(rows)
    return found


def trade_off() -> list[list[list[Any]]]:
    fronts = []
    for seed in range(3):
        front = Front(
            agvgym.generate("cell", seed, **SMALL | {"jobs": 4, "operations": 2, "choices": 2}),
            ("makespan", "energy"),
            "exact",
            5,
            0,
        )
        front.trace(8, lambda _: None)
        fronts.append([[point.first, point.second, point.proven] for point in front.points])
    return fronts


def searching() -> dict[str, int]:
    counts = Counter()
    for seed in range(100):
        cell = agvgym.generate("cell", seed, **SMALL)
        proof, found = solve(cell, "exact", time_limit=10), solve(cell, "search", time_limit=1)
        counts["cells"] += 1
        if proof.status == "optimal":
            counts.update(proven=1, reached=int(found.objective <= proof.objective * (1 + 1e-7)))
    return dict(counts)


def proving() -> dict[str, int]:
    counts = sum((tally(problem, count, unlike=True) for problem, count in TINY.items()), Counter())
    return {key if isinstance(key, str) else " ".join(key): count for key, count in counts.items()}


def draw(gains: np.ndarray, fronts: list[list[list[Any]]]) -> Figure:
    figure = Figure(figsize=(10, 4), layout="constrained")
    left, right = figure.subplots(1, 2)
    for index, name in enumerate(("rule", "search")):
        errors = [half_width(column) for column in gains[..., index].T]
        left.errorbar(
            np.arange(len(PILES)) + 0.04 * index,
            gains[..., index].mean(axis=0),
            errors,
            marker="o",
            capsize=3,
            color=line_colour(index),
            label=name,
        )
    left.set(
        xticks=range(len(PILES)),
        xticklabels=PILES,
        xlabel="charging points for four vehicles",
        ylabel="makespan saved, %",
        title="Partial charging, against charging to full",
    )
    left.axhline(0, color="#bbbbbb", linewidth=0.8)
    for index, front in enumerate(fronts):
        makespans, energies, _ = np.array(front).T
        right.step(
            above(makespans, makespans[0]),
            -above(energies, energies[0]),
            where="post",
            marker="o",
            color=line_colour(index),
            label=f"cell {index}",
        )
    right.set(xlabel="makespan above the shortest, %", ylabel="energy saved, %", title="Makespan against energy")
    for axes in left, right:
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    return figure


def part(name: str) -> Any:
    return kept(Path("runs/unlike_vehicles", f"{name}.json"), globals()[name])


def write_page() -> None:
    page, makespans, fronts = Page("Unlike vehicles and energy"), np.array(part("charging")), part("trade_off")
    gains = -above(makespans[..., 1::2], makespans[..., ::2])
    page.picture(
        draw(gains, fronts), "gains", "What partial charging saves, and the trade-off between makespan and energy"
    )
    page.text(
        "## Partial charging",
        f"These are {CELLS} generated cells with 24 operations, four unlike vehicles and tight batteries. A vehicle may charge to 40, 60, 80 or 100%, "
        f"or only to 100%. In both cases `search` goes on for {SECONDS} s from the same schedule, so its results are not proven. "
        "The table gives the share of the makespan that the levels save, in percent, with 95% intervals.",
    )
    rows = [
        [
            piles,
            *(f"{each.mean():.1f} ± {half_width(each):.1f}" for each in gains[:, at].T),
            round(makespans[:, at, 2].mean()),
        ]
        for at, piles in enumerate(PILES)
    ]
    page.table(["charging points", "`rule`", "`search`", "mean makespan of `search`, charging to full"], rows)
    page.text(
        "## Makespan against energy",
        "`agvgym tradeoff` found up to eight points for each of three cells with eight operations.",
    )
    rows = [
        [
            at,
            len(front),
            sum(point[2] for point in front),
            -above(front[-1][1], front[0][1]),
            above(front[-1][0], front[0][0]),
        ]
        for at, front in enumerate(fronts)
    ]
    page.table(["cell", "points", "proven", "most energy saved, %", "for so much more makespan, %"], rows)
    found, proofs = part("searching"), Counter(part("proving"))
    page.text(
        "## The solvers",
        f"Of {found['cells']} generated cells with up to 12 operations and all of the new keys, `exact` proved the optimum of {found['proven']} within 10 s. "
        f"`search` reached it in one second on {found['reached']} of those.",
        f"The [trials against brute force](proofs.md) were repeated on {sum(TINY.values()):,} tiny cells and fleets with these keys. "
        f"The number with any wrong claim was {proofs['wrong']}. The table says how many runs ended in a proof, and how many proven optima `actions_for` replays.",
    )
    methods = ["exact", "exact, in another unit", "milp", "through the masks"]
    page.table(methods, [[f"{proofs[name] - proofs[f'{name} open']:,} of {proofs[name]:,}" for name in methods]])


if __name__ == "__main__":
    for name in sys.argv[1:]:
        part(name)
    if not sys.argv[1:]:
        write_page()
