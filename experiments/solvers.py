"""The main solvers on every set. It resumes from runs/solvers, and takes about half an hour."""

import pandas as pd
from common import Page, benchmarks

from agvgym.instances import FOLDER
from agvgym_agents import benchmark
from agvgym_agents.bench.report import gap_against_time
from agvgym_agents.bench.table import summarise

PUBLIC = benchmarks()
SETS = {  # the files, the seconds for `search`, and those for `exact`
    "bilge-ulusoy": ([PUBLIC / "bilge-ulusoy"], 1, 20),
    "bilge-ulusoy-return": ([PUBLIC / "bilge-ulusoy-return"], 1, None),
    "deroussi-norre": ([PUBLIC / "deroussi-norre"], 1, 20),
    "brandimarte-transport": ([PUBLIC / "brandimarte-transport"], 10, None),
    "brandimarte": ([PUBLIC / "brandimarte"], 10, None),
    "ta01 to ta10": ([PUBLIC / f"job-shop/ta{number:02}.txt" for number in range(1, 11)], 10, None),
    "small cells": (sorted(FOLDER.glob("cell/cell-*")), 1, 60),
    "small fleets": (sorted(FOLDER.glob("fleet/fleet-*")), 1, 60),
    "asp-bc": ([PUBLIC / "asp-bc"], None, None),
    "grids": ([FOLDER / "grid"], 2, 10),
    "small tandems and Nugent's": (
        [*sorted(FOLDER.glob("tandem/tandem-*")), *(PUBLIC / f"nugent-tandem/nug{n}.json" for n in (6, 7, 8, 12, 15))],
        1,
        10,
    ),
}
LARGE = "brandimarte-transport", "brandimarte", "ta01 to ta10", "asp-bc"
QUICK = ["rule", "rule:samples=128", "rollout", "policy"]

tables = []
for name, (files, searching, proving) in SETS.items():
    runs = [(QUICK + ["policy:beam=128"] * (name not in LARGE), 60), (["search"], searching), (["exact"], proving)]
    for solvers, limit in runs:
        if limit:
            tables.append(
                benchmark(files, solvers, f"runs/solvers/{name.split()[-1]}", time_limit=limit).assign(set=name)
            )
table = pd.concat(tables)
summary = summarise(table).set_index(["set", "solver"])
solvers = [*QUICK, "policy:beam=128", "search", "exact"]

page = Page("Solvers on every set")
page.text(
    "Each cell is the mean gap to the reference in percent, and in brackets how many instances reach the reference. "
    "`rollout` is the policy's lookahead without its network. The policies were trained on generated instances only."
)
rows = []
for name, (_, searching, proving) in SETS.items():
    cells = [summary.loc[name, solver] if (name, solver) in summary.index else None for solver in solvers]
    shown = [
        None
        if c is None
        else f"{c.gap:.2f} ({c.at_reference:.0f})" + f", {c.runs - c.solved:.0f} unsolved" * int(c.solved < c.runs)
        for c in cells
    ]
    rows.append(
        [name, int(cells[0].runs), *shown, None if cells[-1] is None else int(cells[-1].proven), searching, proving]
    )
page.table(
    ["set", "instances", *(f"`{solver}`" for solver in solvers), "proven", "s for `search`", "s for `exact`"], rows
)
page.text("## Gap against time, on bilge-ulusoy")
page.picture(gap_against_time(table[table["set"] == "bilge-ulusoy"]), "time", "Each solver's gap against its time")
