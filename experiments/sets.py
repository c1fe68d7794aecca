"""The sets that the planning solvers are measured on, with their time limits."""

import shutil
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from common import benchmarks

from agvgym.files import write_atomically
from agvgym.instances import FOLDER
from agvgym_agents import benchmark
from agvgym_agents.solving.registry import rules_of


class Set(NamedTuple):
    problem: str
    files: list[Path]
    # Time limits, in seconds.
    sampling: float
    searching: float
    proving: float | None = None


PUBLIC = benchmarks()
# The schedules published for brandimarte-transport (Albrecht, Frazzon, Coelho and Vieira 2026). None is proven.
PUBLISHED = {
    f"Mk{number}": value for number, value in enumerate([173, 124, 294, 238, 286, 279.5, 245, 696, 598, 499], 1)
}


def with_published_values() -> Path:
    """A copy of that set, whose references are those."""
    folder = shutil.copytree(
        PUBLIC / "brandimarte-transport",
        "runs/brandimarte-transport",
        dirs_exist_ok=True,
        copy_function=shutil.copyfile,
    )
    lines = [f"{name},,{value}\n" for name, value in PUBLISHED.items()]
    write_atomically(Path(folder, "reference.csv"), "".join(["instance,lower,upper\n", *lines]))
    return Path(folder)


NUGENT = [PUBLIC / f"nugent-tandem/nug{size}.json" for size in (6, 7, 8, 12, 15)]  # those with a reference
SETS = {
    "bilge-ulusoy": Set("cell", [PUBLIC / "bilge-ulusoy"], 10, 1, 20),
    "bilge-ulusoy-return": Set("cell", [PUBLIC / "bilge-ulusoy-return"], 10, 1),
    "deroussi-norre": Set("cell", [PUBLIC / "deroussi-norre"], 10, 1, 20),
    "brandimarte-transport": Set("cell", [with_published_values()], 10, 10),
    "brandimarte": Set("cell", [PUBLIC / "brandimarte"], 10, 10),
    **{name: Set("cell", [PUBLIC / name], 1, 1) for name in ("hurink-edata", "hurink-rdata", "hurink-vdata")},
    "ta01 to ta10": Set("cell", [PUBLIC / f"job-shop/ta{number:02}.txt" for number in range(1, 11)], 10, 10),
    "small cells": Set("cell", sorted(FOLDER.glob("cell/cell-*")), 10, 1, 60),
    "small fleets": Set("fleet", sorted(FOLDER.glob("fleet/fleet-*")), 10, 1, 60),
    "asp-bc": Set("queue", [PUBLIC / "asp-bc"], 3, 1),
    "Dehnavi-Arani's grids": Set("grid", sorted(FOLDER.glob("grid/dehnavi-*")), 10, 2, 10),
    "small grids": Set("grid", sorted(FOLDER.glob("grid/grid-*")), 10, 2, 10),
    "small tandems": Set("tandem", sorted(FOLDER.glob("tandem/tandem-*")), 10, 1, 10),
    "nugent-tandem": Set("tandem", NUGENT, 10, 1, 10),
}


def bench(name: str, solvers: list[str], limit: float, workers: int = 1) -> pd.DataFrame:
    return benchmark(SETS[name].files, solvers, Path("runs/solvers", name), time_limit=limit, workers=workers)


def with_best_rule(name: str, solvers: list[str], workers: int = 1) -> pd.DataFrame:
    """The words "best rule" in a solver stand for the rule that does best on this set."""
    ruled = bench(name, rules_of(SETS[name].problem), SETS[name].sampling, workers)
    rule = ruled.fillna({"gap": 100}).groupby("solver")["gap"].mean().idxmin()
    named = {solver.replace("best rule", rule): solver for solver in solvers}
    return bench(name, list(named), SETS[name].sampling, workers).assign(set=name, rule=rule).replace({"solver": named})


def shown(summary: pd.DataFrame, name: str, solver: str) -> str | None:
    if (name, solver) not in summary.index or not summary.loc[name, solver].solved:
        return None
    row = summary.loc[name, solver]
    unsolved = f", {row.runs - row.solved:.0f} unsolved" if row.solved < row.runs else ""
    return f"{row.gap:.2f} ({row.at_reference:.0f}){unsolved}"
