"""The main solvers on every set: `python experiments/solvers.py [WORKERS]`. It resumes from runs/solvers.

It takes about an hour of one core, and writes the scores of the bundled policies on their cards.
"""

import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from common import Page, benchmarks

from agvgym.files import read_json, write_json
from agvgym.instances import FOLDER
from agvgym_agents import benchmark
from agvgym_agents.bench.report import gap_against_time
from agvgym_agents.bench.table import summarise
from agvgym_agents.learning.policy.card import BUNDLED, CARD
from agvgym_agents.solving.registry import rules_of


class Set(NamedTuple):
    problem: str
    files: list[Path]
    # Time limits, in seconds.
    sampling: float
    searching: float
    proving: float | None = None


PUBLIC = benchmarks()
NUGENT = [PUBLIC / f"nugent-tandem/nug{size}.json" for size in (6, 7, 8, 12, 15)]  # those with a reference
SETS = {
    "bilge-ulusoy": Set("cell", [PUBLIC / "bilge-ulusoy"], 10, 1, 20),
    "bilge-ulusoy-return": Set("cell", [PUBLIC / "bilge-ulusoy-return"], 10, 1),
    "deroussi-norre": Set("cell", [PUBLIC / "deroussi-norre"], 10, 1, 20),
    "brandimarte-transport": Set("cell", [PUBLIC / "brandimarte-transport"], 10, 10),
    "brandimarte": Set("cell", [PUBLIC / "brandimarte"], 10, 10),
    "ta01 to ta10": Set("cell", [PUBLIC / f"job-shop/ta{number:02}.txt" for number in range(1, 11)], 10, 10),
    "small cells": Set("cell", sorted(FOLDER.glob("cell/cell-*")), 10, 1, 60),
    "small fleets": Set("fleet", sorted(FOLDER.glob("fleet/fleet-*")), 10, 1, 60),
    "asp-bc": Set("queue", [PUBLIC / "asp-bc"], 3, 1),
    "Dehnavi-Arani's grids": Set("grid", sorted(FOLDER.glob("grid/dehnavi-*")), 10, 2, 10),
    "small grids": Set("grid", sorted(FOLDER.glob("grid/grid-*")), 10, 2, 10),
    "small tandems": Set("tandem", sorted(FOLDER.glob("tandem/tandem-*")), 10, 1, 10),
    "nugent-tandem": Set("tandem", NUGENT, 10, 1, 10),
}
ONE_PASS = ["best rule", "rollout", "policy"]
MANY = ["best rule:samples=128", "rollout:beam=128", "policy:samples=128", "policy:beam=128"]
SEARCHES = ["policy-search", "search", "exact"]


def run(name: str, workers: int = 1) -> pd.DataFrame:
    chosen = SETS[name]

    def bench(solvers: list[str], limit: float) -> pd.DataFrame:
        return benchmark(chosen.files, solvers, Path("runs/solvers", name), time_limit=limit, workers=workers)

    ruled = bench(rules_of(chosen.problem), chosen.sampling)
    rule = ruled.fillna({"gap": 100}).groupby("solver")["gap"].mean().idxmin()
    others = [solver.replace("best rule", rule) for solver in ONE_PASS + MANY]
    tables = [bench(others, chosen.sampling), bench(SEARCHES[:2], chosen.searching)]
    table = pd.concat(tables + ([bench(["exact"], chosen.proving)] if chosen.proving else []))
    return table.assign(set=name, rule=rule).replace({"solver": dict(zip(others, ONE_PASS + MANY))})


def shown(summary: pd.DataFrame, name: str, solver: str) -> str | None:
    if (name, solver) not in summary.index:
        return None
    row = summary.loc[name, solver]
    unsolved = f", {row.runs - row.solved:.0f} unsolved" if row.solved < row.runs else ""
    return f"{row.gap:.2f} ({row.at_reference:.0f}){unsolved}"


def write_scores(summary: pd.DataFrame) -> None:
    for name, chosen in SETS.items():
        card = read_json(BUNDLED / chosen.problem / CARD)
        gaps = {solver: round(summary.loc[name, solver].gap, 2) for solver in ("policy", "policy:beam=128")}
        card["scores"][f"{name}: gap to the reference, %"] = gaps
        write_json(BUNDLED / chosen.problem / CARD, card)


def write_page(table: pd.DataFrame, summary: pd.DataFrame) -> None:
    def columns(solvers: list[str], **extra: list[object]) -> None:
        header = ["set", *(solver if " " in solver else f"`{solver}`" for solver in solvers), *extra]
        rows = [[name, *(shown(summary, name, solver) for solver in solvers)] for name in SETS]
        page.table(header, [[*row, *more] for row, *more in zip(rows, *extra.values())])

    def each(column: str, solver: str) -> list[object]:
        return [summary.loc[name, solver][column] if (name, solver) in summary.index else None for name in SETS]

    page = Page("Solvers on every set")
    page.text(
        "Each cell is the mean gap to the reference in percent, and in brackets how many instances reach the reference. "
        "The best rule is picked for each set, on that set. `rollout` is the policy's lookahead without its network. "
        "The policies were trained on generated instances only.",
        "## One pass",
    )
    rules = [f"`{table[table['set'] == name]['rule'].iloc[0]}`" for name in SETS]
    columns(
        ONE_PASS,
        **{"instances": each("runs", "policy"), "the rule": rules, "s for `policy`": each("seconds", "policy")},
    )
    page.text(
        "## 128 samples or beams",
        "Where the time limit would not hold 128, the beam narrows and fewer samples are drawn. "
        "That happens on the larger shops and queues, though never to the rule.",
    )
    limits = [chosen.sampling for chosen in SETS.values()]
    columns(MANY, **{"s for the policy's beam": each("seconds", "policy:beam=128"), "limit, s": limits})
    page.text("## Searches and proofs")
    searching, proving = ([getattr(chosen, key) for chosen in SETS.values()] for key in ("searching", "proving"))
    columns(SEARCHES, **{"proven": each("proven", "exact"), "s a search": searching, "s for `exact`": proving})
    page.text("## Gap against time, on bilge-ulusoy")
    page.picture(gap_against_time(table[table["set"] == "bilge-ulusoy"]), "time", "Each solver's gap against its time")


if __name__ == "__main__":
    results = pd.concat([run(name, *map(int, sys.argv[1:])) for name in SETS])
    means = summarise(results).set_index(["set", "solver"])
    write_page(results, means)
    write_scores(means)
