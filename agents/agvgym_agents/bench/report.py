"""The benchmark's report: one HTML file that needs nothing else, and its tables for a paper."""

import base64
import math
import re
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from agvgym.core.pictures import drawing
from agvgym.files import write_atomically
from agvgym.formats.tables.writing import write_csv
from agvgym.problems import find_problem
from agvgym_agents.bench.paper_table import PaperTable
from agvgym_agents.bench.significance import LEVEL, paired_tests
from agvgym_agents.bench.table import duels, half_width, summarise
from agvgym_agents.bench.tasks import Outcome, Task
from agvgym_agents.bench.trainings import grouped

_PICTURES_A_SET = 6


def write_report(folder: Path, table: pd.DataFrame, runs: list[tuple[Task, Outcome]], time_limit: float | None) -> None:
    table = grouped(table)
    solvers = list(table["solver"].unique())
    table = table.assign(solver=table["solver"].map(dict(zip(solvers, short_names(solvers)))))
    summary, tests = summarise(table), paired_tests(table)
    write_csv(folder / "paired.csv", tests)
    write_atomically(folder / "table.md", PaperTable(summary, tests).markdown())
    write_atomically(folder / "table.tex", PaperTable(summary, tests).latex())
    page = render(
        "report.html",
        time_limit=time_limit,
        solvers=list(table["solver"].unique()),
        sets={
            group: rows.sort_values("gap", kind="stable").to_dict("records")
            for group, rows in summary.groupby("set", sort=False)
        },
        gap_against_time=gap_against_time(table),
        duels=duels(table),
        tests=tests.to_dict("records"),
        level=LEVEL,
        failures=table[table["status"] == "error"].to_dict("records"),
        instances=[rows.to_dict("records") for _, rows in table.groupby("instance", sort=False)],
        pictures=_best_schedules(table, runs),
        pictures_a_set=_PICTURES_A_SET,
    )
    write_atomically(folder / "report.html", page)


def short_names(solvers: Sequence[str]) -> list[str]:
    """With a policy's folder by its last name alone, as long as that tells them apart."""
    whole = (re.sub(r"[/\\]seed=\*", "", solver) for solver in solvers)
    short = [re.sub(r"path=(?:[^,]*[/\\])?([^,/\\]+)[/\\]?", r"\1", solver) for solver in whole]
    return [name if short.count(name) == 1 else solver for name, solver in zip(short, solvers)]


def render(template: str, **values: Any) -> str:
    pages = jinja2.Environment(loader=jinja2.PackageLoader("agvgym_agents", "bench"), autoescape=True)
    pages.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    pages.filters["number"] = lambda value, style=".2f": "–" if math.isnan(value) else format(value, style)
    pages.filters["embedded"] = lambda figure: (
        "data:image/png;base64," + base64.b64encode(drawing.picture_bytes(figure, "png")).decode()
    )
    return pages.get_template(template).render(values)


def gap_against_time(table: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots()
    marks: list[Any] = []
    names = []
    for index, (solver, runs) in enumerate(table.dropna(subset="gap").groupby("solver", sort=False)):
        colour, seconds = drawing.line_colour(index), runs["seconds"].clip(lower=1e-4)
        gaps = runs.groupby("instance")["gap"].mean()
        axes.scatter(seconds, runs["gap"], color=colour, s=10, alpha=0.25, linewidths=0)
        shape = "osD^"[index // 10 % 4]
        marks.append(axes.errorbar(seconds.mean(), gaps.mean(), half_width(gaps), color=colour, fmt=shape, capsize=3))
        names.append(drawing.literal(fill(str(solver)[:120], 30)))
    axes.axhline(0, color="#bbbbbb", linewidth=0.8, zorder=0)
    axes.set(xscale="log" if marks else "linear", xlabel="seconds a run", ylabel="gap to the reference, %")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(marks, names, loc="outside right upper", frameon=False)
    return figure


def _best_schedules(table: pd.DataFrame, runs: list[tuple[Task, Outcome]]) -> list[dict[str, Any]]:
    by_file = {f"solutions/{task.file_name()}": (task, outcome) for task, outcome in runs}
    solved = table.dropna(subset="objective")
    best = solved.loc[solved.groupby("instance", sort=False)["objective"].idxmin()]
    pictures = []
    for row in best.groupby("set", sort=False).head(_PICTURES_A_SET).to_dict("records"):
        task, outcome = by_file[row["file"]]
        instance = task.entry.instance
        pictures.append(row | {"figure": find_problem(instance.problem).draw(instance, outcome["solution"])})
    return pictures
