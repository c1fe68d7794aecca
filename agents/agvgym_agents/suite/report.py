"""The suite's report."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from agvgym.core.pictures import drawing
from agvgym.files import write_atomically
from agvgym.tasks import TASKS
from agvgym_agents.bench.report import render


def write_report(folder: Path, scores: dict[str, Any]) -> None:
    write_atomically(folder / "report.html", render("suite.html", **scores, known=TASKS, picture=_draw(scores)))


def _draw(scores: dict[str, Any]) -> Figure:
    rows = scores["tasks"] | {"interquartile mean": scores}
    figure = Figure(figsize=(8, 1.2 + 0.32 * len(rows)), layout="constrained")
    axes, places = figure.subplots(), np.arange(len(rows))
    colours = [drawing.line_colour(0)] * (len(rows) - 1) + [drawing.line_colour(1)]
    lows, highs = zip(*(row["interval"] for row in rows.values()))
    axes.hlines(places, lows, highs, colors=colours)
    axes.scatter([row["score"] for row in rows.values()], places, color=colours, zorder=3)
    for score, label in (0, "rule"), (1, "reference"):
        axes.axvline(score, color="#bbbbbb", linewidth=0.8, zorder=0)
        axes.annotate(label, (score, 1), xycoords=("data", "axes fraction"), ha="center", va="bottom", color="#57606a")
    axes.set(yticks=places, yticklabels=list(rows), xlabel="score, with its 95% interval")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    return figure
