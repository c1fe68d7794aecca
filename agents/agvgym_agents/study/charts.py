"""The pictures of a plant's report."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agvgym.core.pictures import drawing
from agvgym.formats.tables.account import counted
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym_agents.study.bottleneck import Effect
from agvgym_agents.study.sizing import Sizing
from agvgym_agents.study.traces import Traces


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


def by_hour(releases: np.ndarray, runs: Sequence[Traces], names: Sequence[str]) -> Figure:
    figure, panels = _panels(2, names, sharex=True)
    hours = (releases % DAY // HOUR).astype(int)
    for axes, label, share in (panels[0], "mean service time, s", None), (panels[1], "95th percentile, s", 0.95):
        groups = [pd.Series(run.services).groupby(hours) for run in runs]
        series = [group.mean() if share is None else group.quantile(share) for group in groups]
        for index, values in enumerate(series):
            axes.plot(values.index + 0.5, values, color=drawing.line_colour(index), marker=".")
        axes.set(ylabel=label)
        _scale(axes, series)
    panels[1].set(
        xlabel="hour of the day at release", xticks=range(hours.min(), hours.max() + 2, 1 + np.ptp(hours) // 12)
    )
    return figure


def over_time(plant: Plant, runs: Sequence[Traces], names: Sequence[str]) -> Figure:
    figure, panels = _panels(3 if plant.battery else 1, names, sharex=True)
    unit, word = (DAY, "days") if max(run.times[-1] for run in runs) > 2 * DAY else (HOUR, "hours")
    for index, run in enumerate(runs):
        times, colour = run.times / unit, drawing.line_colour(index)
        panels[0].plot(times, run.backlog, color=colour, linewidth=1)
        if run.levels is not None and run.charging is not None:
            panels[1].plot(times, 100 * run.levels.mean(axis=0), color=colour, linewidth=1.2)
            panels[1].plot(times, 100 * run.levels.min(axis=0), color=colour, linewidth=0.7, linestyle=":")
            panels[2].plot(times, pd.Series(run.charging).rolling(15, 1, center=True).mean(), color=colour, linewidth=1)
    panels[0].set(ylabel="orders waiting")
    _scale(panels[0], [run.backlog for run in runs])
    if plant.battery:
        panels[1].set(ylabel="battery, %: mean, lowest", ylim=(0, 102))
        panels[2].set(ylabel="chargers in use, smoothed", ylim=(0, 1.05 * len(plant.chargers)))
    panels[-1].set(xlabel=f"{word} from {plant.start or 'the start'}")
    return figure


def sizes(name: str, sizing: Sizing) -> Figure:
    figure = Figure(figsize=(9, 4.5), layout="constrained")
    axes = figure.subplots()
    for index, (chargers, trials) in enumerate(sizing.by_chargers.items()):
        label = counted(chargers, "charger") if chargers else "no battery"
        fleets, p95, intervals = np.array([(each.vehicles, each.p95.mean, each.p95.interval) for each in trials]).T
        bars = [np.minimum(intervals, p95 / 2), np.minimum(intervals, p95)]  # on a scale of logarithms
        axes.errorbar(
            fleets, p95, np.nan_to_num(bars), marker=".", color=drawing.line_colour(index), label=label, elinewidth=0.7
        )
    marks = {
        "smallest that meets the target": (
            filter(None, map(sizing.smallest, sizing.by_chargers)),
            "o",
            drawing.CHARGING,
        ),
        "more vehicles gain under 5%": (map(sizing.saturation, sizing.by_chargers), "s", "#444444"),
    }
    for label, (marked, marker, colour) in marks.items():
        if points := [(each.vehicles, each.p95.mean) for each in marked]:
            axes.plot(*zip(*points), marker, ms=12, mfc="none", mec=colour, label=label, zorder=3)
    if sizing.target.p95:
        axes.axhline(sizing.target.p95, color=drawing.QUEUEING, linestyle="--", linewidth=1, label="target")
    axes.axhline(sizing.least_p95, color=drawing.EMPTY, linestyle=":", label="each order alone")
    axes.set(title=drawing.literal(f"{name}: service against fleet size"), xlabel="vehicles", yscale="log")
    axes.set_ylim(
        0.7 * max(sizing.least_p95, 1), min(axes.get_ylim()[1], 30 * min(each.p95.mean + 1 for each in sizing.trials))
    )
    axes.set_ylabel("95th percentile of the service time, s")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right center", frameon=False)
    return figure


def effects(ranked: Sequence[Effect], objective: str) -> Figure:
    figure = Figure(figsize=(9, 0.9 + 0.33 * len(ranked)), layout="constrained")
    axes = figure.subplots()
    names = [
        drawing.literal(each.remedy.name + (", beyond the best remedy" if each.remedy.is_ideal else ""))
        for each in ranked
    ]
    colours = ["#b8b8b8" if each.remedy.is_ideal else drawing.line_colour(0) for each in ranked]
    credits, intervals = np.nan_to_num([(each.credit.mean, each.credit.interval) for each in ranked]).T
    axes.barh(names, credits, xerr=intervals, color=colours, error_kw={"linewidth": 0.8})
    axes.axvline(0, color="#444444", linewidth=0.8)
    axes.set(xlabel=f"seconds saved of {objective}", ylim=(len(ranked) - 0.4, -0.6))
    axes.spines[["top", "right"]].set_visible(False)
    return figure
