"""The demo's second act, in a running plant, and the opening of its report."""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, cast

import pandas as pd
from matplotlib.figure import Figure

import agvgym
from agvgym.core.pictures import drawing
from agvgym.files import write_atomically
from agvgym.plant.problem.instance import Plant
from agvgym_agents.bench.report import render
from agvgym_agents.learning.policy.card import read_card
from agvgym_agents.learning.run.checkpoint import Progress, read_notes
from agvgym_agents.learning.run.training import train
from agvgym_agents.study.comparison import compare
from agvgym_agents.study.holdout import split_log
from agvgym_agents.study.lab import Lab
from agvgym_agents.study.replication import Draws

_SITE = "warehouse"
_LEARNERS = {"tuned-rule": "rule", "trained-policy": "evolution"}


def plant_act(folder: Path, minutes: float, seed: int) -> dict[Any, Any]:
    """The policy's row in the comparison with the tuned rule."""
    for name, method in _LEARNERS.items():
        with TemporaryDirectory() as scratch:
            train("plant", scratch, instances=_SITE, method=method, minutes=minutes, seed=seed, workers=1)
            shutil.copytree(scratch, folder / name, dirs_exist_ok=True)
    solvers, site = [f"policy:path={folder / name}" for name in _LEARNERS], cast(Plant, agvgym.load(_SITE))
    return compare(Lab(split_log(site)[-1], Draws(seed)), solvers, folder).to_dict("records")[1]


def open_report(output: Path, minutes: float, plant: dict[Any, Any], solvers: dict[str, str]) -> None:
    means = pd.read_csv(output / "results.csv").groupby("solver")["gap"].mean()
    runs = {"the warehouse": [output / "plant" / name for name in _LEARNERS], "the cells": [output / "demo-policy"]}
    gaps = {role: means[solver] for role, solver in solvers.items()}
    verdict = read_card(output / "demo-policy").verdict
    opening = render("demo.html", minutes=minutes, plant=plant, gaps=gaps, verdict=verdict, curves=_curves(runs))
    page = output / "report.html"
    write_atomically(page, page.read_text(encoding="utf-8").replace("<!-- opening -->", opening))


def _curves(runs: dict[str, list[Path]]) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for axes, (title, folders) in zip(figure.subplots(1, len(runs)), runs.items()):
        for index, folder in enumerate(reversed(folders)):
            seconds, _, gaps = zip(*Progress.model_validate_json(read_notes(folder)["progress"]).curve)
            axes.plot(seconds, gaps, color=drawing.line_colour(index), label=folder.name.replace("-", " "))
        axes.axhline(0, color="#bbbbbb", linewidth=0.8, zorder=0)
        axes.set(title=title, xlabel="seconds of training", ylabel="against the default rule, %")
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
    return figure
