"""A run's learning curve, as a table and as a picture."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from agvgym.core.pictures.drawing import line_colour, save_picture
from agvgym.formats.tables.writing import write_table

Curve = Sequence[tuple[float, int, float]]  # seconds, steps, and the validation gap to the rule in percent


def write_curve(folder: Path, curve: Curve) -> None:
    write_table(folder / "curve.csv", [dict(zip(("seconds", "steps", "gap_to_rule"), point)) for point in curve])
    figure, (seconds, _, gaps) = Figure(figsize=(8, 3.4), layout="constrained"), zip(*curve)
    axes = figure.subplots()
    axes.axhline(0, color="#888888", linewidth=1, label="the rule")
    axes.plot([each / 60 for each in seconds], gaps, color=line_colour(0), marker=".", label="on the validation set")
    axes.set(xlabel="minutes of training", ylabel="objective against the rule, %")
    if (top := max([0, *gaps[1:]])) + 1 < gaps[0] and gaps[1:]:  # an untrained network is far off the scale
        axes.set_ylim(min(*gaps, 0) - 1, top + max(top - min(gaps), 1))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    save_picture(figure, folder / "curve.png")
