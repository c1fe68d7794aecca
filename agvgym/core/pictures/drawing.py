"""What the pictures share. Figures are built without pyplot, so they need no screen and never pile up."""

import io
from collections.abc import Sequence
from datetime import datetime
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agvgym.core.data.calendar import SECONDS_IN, date_of
from agvgym.core.pictures.fonts import lettering
from agvgym.errors import unknown
from agvgym.files import PathLike, write_atomically

CHARGING, EMPTY, WAITING, QUEUEING = "#2e9e4f", "#8c8c8c", "#e4e4e4", "#d9534f"
_JOB_COLOURS = [
    "#8dd3c7", "#fdb462", "#bebada", "#80b1d3", "#ffed6f", "#fccde5",
    "#bc80bd", "#d8b98a", "#a6cee3", "#f4a582", "#c7e9ad", "#9e9ac8",
]  # fmt: skip
_FORMATS = ["png", "svg", "pdf", "jpg"]


class Bar(NamedTuple):
    start: float
    length: float
    job: int
    operation: str = ""  # its own name, if it has one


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


def draw_bars(chart: Axes, lane: int, bars: Sequence[Bar], horizon: float, names: "JobNames") -> None:
    """In the jobs' colours, each with the longest label that it has room for."""
    colours = [job_colour(bar.job) for bar in bars]
    spans = [(bar.start, bar.length) for bar in bars]
    chart.broken_barh(spans, (lane - 0.38, 0.76), facecolors=colours, edgecolor="#444444", linewidth=0.4)
    for bar in bars:
        fitting = (text for text in names.labels(bar) if bar.length > 0.008 * horizon * len(text))
        if label := next(fitting, None):
            chart.text(bar.start + bar.length / 2, lane, literal(label), ha="center", va="center", fontsize=8)


class JobNames:
    """Jobs without names go by their numbers."""

    def __init__(self, names: Sequence[str | None]) -> None:
        self.names, self.are_given = [name or str(job) for job, name in enumerate(names)], any(names)
        self.shared = len(list(takewhile(lambda letters: len(set(letters)) == 1, zip(*self.names)))) * self.are_given

    def labels(self, bar: Bar) -> list[str]:
        """The last is without what all names begin with, as "PO-47"."""
        name = self.names[bar.job]
        return [f"{name} {bar.operation}".strip(), name, name[min(self.shared, len(name) - 1) :]]

    def add_key(self, chart: Axes) -> None:
        """Where each job has a colour of its own."""
        if self.are_given and len(self.names) <= len(_JOB_COLOURS):
            patches = [Patch(facecolor=job_colour(job), edgecolor="#444444") for job in range(len(self.names))]
            labels = [f" {literal(name[:30])}" for name in self.names]  # one that begins with _ would be left out
            chart.legend(patches, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8)


def label_time(axes: Axes, unit: str | None, start: datetime | None) -> None:
    axes.set_xlabel(unit or "time")
    if start and (end := date_of(start, unit, axes.get_xlim()[1])) and end > (start := start.replace(tzinfo=None)):
        from matplotlib.dates import AutoDateLocator, num2date

        ticks = [num2date(tick).replace(tzinfo=None) for tick in AutoDateLocator(minticks=4).tick_values(start, end)]
        ticks, size = [tick for tick in ticks if start <= tick <= end], SECONDS_IN[unit or "minutes"]
        clock = "%H:%M:%S" if any(tick.second for tick in ticks) else "%H:%M"
        days = [f"{tick:%a %Y-%m-%d}" for tick in ticks]
        labels = [f"{tick:{clock}}\n{day * (day != last)}" for tick, day, last in zip(ticks, days, ["", *days])]
        axes.set_xticks([(tick - start).total_seconds() / size for tick in ticks], labels)
        axes.set_xlabel("")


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
    with lettering(figure):
        figure.savefig(buffer, format=extension, dpi=110)
    return buffer.getvalue()


def save_picture(figure: Figure, path: PathLike) -> None:
    write_atomically(path, picture_bytes(figure, picture_format(path)))
