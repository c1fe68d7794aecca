"""The pictures of a plant's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agvgym.core.pictures import drawing
from agvgym.plant.problem.draw import draw_map, map_height
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym_agents.study.summary import Summary


def _panels(count: int, names: Sequence[str], sharex: bool) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(11, 0.8 + 2.3 * count), layout="constrained")
    panels = list(figure.subplots(count, sharex=sharex, squeeze=False)[:, 0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    keys = [panels[0].plot([], [], color=drawing.line_colour(index))[0] for index in range(len(names))]
    figure.legend(keys, list(map(drawing.literal, names)), loc="outside upper center", ncols=5, frameon=False)
    return figure, panels


def _scale(axes: Axes, series: Sequence[np.ndarray]) -> None:
    """A dispatcher that collapses would flatten all others."""
    peaks = [values.max() for values in series]
    if max(peaks) > 5 * min(peaks) > 0:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(max(min(peaks) / 10, 1))))
        axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.set_ylim(bottom=0)


def by_hour(releases: np.ndarray, summaries: Sequence[Summary], names: Sequence[str]) -> Figure:
    figure, panels = _panels(2, names, sharex=True)
    hours = (releases % DAY // HOUR).astype(int)
    for axes, label, share in (panels[0], "mean service time, s", None), (panels[1], "95th percentile, s", 0.95):
        groups = [pd.Series(summary.services).groupby(hours) for summary in summaries]
        series = [group.mean() if share is None else group.quantile(share) for group in groups]
        for index, values in enumerate(series):
            axes.plot(values.index + 0.5, values, color=drawing.line_colour(index), marker=".")
        axes.set(ylabel=label)
        _scale(axes, series)
    panels[1].set(
        xlabel="hour of the day at release", xticks=range(hours.min(), hours.max() + 2, 1 + np.ptp(hours) // 12)
    )
    return figure


def over_time(plant: Plant, summaries: Sequence[Summary], names: Sequence[str]) -> Figure:
    figure, panels = _panels(3 if plant.battery else 1, names, sharex=True)
    unit, word = (DAY, "days") if max(summary.times[-1] for summary in summaries) > 2 * DAY else (HOUR, "hours")
    for index, summary in enumerate(summaries):
        times, colour = summary.times / unit, drawing.line_colour(index)
        panels[0].plot(times, summary.backlog, color=colour, linewidth=1)
        if summary.levels is not None and summary.charging is not None:
            panels[1].plot(times, 100 * summary.levels.mean(axis=0), color=colour, linewidth=1.2)
            panels[1].plot(times, 100 * summary.levels.min(axis=0), color=colour, linewidth=0.7, linestyle=":")
            panels[2].plot(
                times, pd.Series(summary.charging).rolling(15, 1, center=True).mean(), color=colour, linewidth=1
            )
    panels[0].set(ylabel="orders waiting")
    _scale(panels[0], [summary.backlog for summary in summaries])
    if plant.battery:
        panels[1].set(ylabel="battery, %: mean, lowest", ylim=(0, 102))
        panels[2].set(ylabel="chargers in use, smoothed", ylim=(0, 1.05 * len(plant.chargers)))
    panels[-1].set(xlabel=f"{word} from {plant.start or 'the start'}")
    return figure


def lost_time(plant: Plant, summary: Summary) -> Figure:
    figure = Figure(figsize=(11, map_height(plant, 10) + 1), layout="constrained")
    draw_map(figure.subplots(), plant, summary.delays)
    return figure
