"""What the pictures share. Figures are built without pyplot, so they need no screen and never pile up."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agvgym.errors import unknown
from agvgym.files import PathLike, write_atomically

CHARGING, EMPTY, WAITING, QUEUEING = "#2e9e4f", "#8c8c8c", "#e4e4e4", "#d9534f"
_JOB_COLOURS = [
    "#8dd3c7", "#fdb462", "#bebada", "#80b1d3", "#ffed6f", "#fccde5",
    "#bc80bd", "#d8b98a", "#a6cee3", "#f4a582", "#c7e9ad", "#9e9ac8",
]  # fmt: skip
_FORMATS = ["png", "svg", "pdf", "jpg"]


def job_colour(job: int) -> str:
    return _JOB_COLOURS[job % len(_JOB_COLOURS)]


def line_colour(index: int) -> Any:
    return colormaps["tab10"](index % 10)


def literal(text: str) -> str:
    """Keep matplotlib from reading a name as mathematics."""
    return text.replace("$", r"\$")


def gantt_figure(lanes: Sequence[str], title: str, with_levels: bool) -> tuple[Figure, Axes, Axes | None]:
    """A chart with a lane for each resource, and below it room for battery levels."""
    heights = [min(0.9 + 0.36 * len(lanes), 14), *([1.6] if with_levels else [])]
    figure = Figure(figsize=(11, sum(heights) + 0.8), layout="constrained")
    chart, *below = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    chart.set_yticks(range(len(lanes)), [literal(lane) for lane in lanes])
    chart.set(ylim=(len(lanes) - 0.4, -0.6), title=literal(title))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    figure.axes[-1].set_xlabel("time")
    return figure, chart, below[0] if below else None


def draw_bars(chart: Axes, lane: int, bars: Sequence[tuple[float, float, int]], horizon: float) -> None:
    """Draw (start, length, job) bars in the jobs' colours, numbered where there is room."""
    colours = [job_colour(job) for _, _, job in bars]
    spans = [(start, length) for start, length, _ in bars]
    chart.broken_barh(spans, (lane - 0.38, 0.76), facecolors=colours, edgecolor="#444444", linewidth=0.4)
    for start, length, job in bars:
        if length > 0.009 * horizon * len(str(job)):
            chart.text(start + length / 2, lane, str(job), ha="center", va="center", fontsize=8)


def draw_levels(axes: Axes, capacity: float, readings: dict[int, list[tuple[float, float]]]) -> None:
    """Draw each vehicle's battery, through its (time, level) readings."""
    for vehicle, points in readings.items():
        axes.plot(*zip(*points), color=line_colour(vehicle), label=f"vehicle {vehicle}")
    axes.set(ylabel="battery", ylim=(0, 1.05 * capacity))
    if 0 < len(readings) <= 6:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)


def picture_format(path: PathLike) -> str:
    extension = Path(path).suffix.lower().lstrip(".")
    if extension not in _FORMATS:
        raise unknown(f"picture format of {path}:", extension, _FORMATS)
    return extension


def picture_bytes(figure: Figure, extension: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=extension, dpi=110)
    return buffer.getvalue()


def save_picture(figure: Figure, path: PathLike) -> None:
    write_atomically(path, picture_bytes(figure, picture_format(path)))
