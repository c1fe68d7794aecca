"""A schedule as a Gantt chart of machines and vehicles, above the level of each battery."""

from collections.abc import Iterator, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule, Trip
from agvgym.shop.problem.timeline import Activity, Spans, Work, machine_work, setup_spans, timelines

_STYLES = {
    "empty": ("empty travel", drawing.EMPTY, 0.3),
    "waiting": ("waiting for the job", drawing.WAITING, 0.3),
    "queueing": ("waiting for a pile", drawing.QUEUEING, 0.3),
    "charging": ("charging", drawing.CHARGING, 0.76),
}
_SETUP: dict[str, Any] = {"facecolor": "#fff3d6", "edgecolor": "#8a6d1f", "hatch": "/////", "linewidth": 0.4}

_HANDLING: dict[str, Any] = {"facecolor": "#4b5563", "linewidth": 0}


def draw(shop: Shop, solution: Solution) -> Figure:
    """Draw a whole schedule, or as much as an environment has built of one."""
    schedule = Schedule.model_validate(solution)
    walks = {vehicle: walk for vehicle, walk in enumerate(timelines(shop, schedule)) if walk or not shop.vehicle_price}
    return draw_work(shop, machine_work(shop, schedule), walks)


def draw_work(
    shop: Shop,
    work: Work,
    walks: dict[int, list[Activity]],
    more_keys: Sequence[Patch] = (),
    setups: Spans | None = None,
) -> Figure:
    """Draw each machine's work and each vehicle's activities, a lane each."""
    started = [[_bar(shop, *step) for step in steps if step[0] >= 0] for steps in work.values()]
    ends = [bar.start + bar.length for bars in started for bar in bars]
    names = drawing.JobNames([job.name for job in shop.jobs])
    end = max([0, *ends, *(walk[-1].end for walk in walks.values() if walk)])

    lanes = [*work, *(_lane_name(shop, vehicle) for vehicle in walks)]
    title = f"{shop.name or shop.problem}: makespan {end:g} {shop.time_unit or ''}".strip()
    figure, chart, levels = drawing.gantt_figure(lanes, title, with_levels=shop.battery is not None)
    chart.set_xlim(0, 1.01 * end or 1)
    for lane, bars in enumerate(started):
        drawing.draw_bars(chart, lane, bars, end, names)
    setups = setup_spans(shop, work) if setups is None else setups
    for lane, machine in enumerate(work):
        chart.broken_barh(setups.get(machine, []), (lane - 0.25, 0.5), **_SETUP)
    for lane, walk in enumerate(walks.values(), start=len(work)):
        _draw_vehicle(chart, lane, walk, end, names, shop.handling)
    names.add_key(chart)
    drawing.label_time(levels or chart, shop.time_unit, shop.start)
    shown = [Patch(label="setup", **_SETUP)] if any(setups.values()) else []
    if walks:
        chart.axhline(len(work) - 0.5, color="#bbbbbb", linewidth=0.8)
        keys = [Patch(color=colour, label=label) for label, colour, _ in _STYLES.values()]
        loaded = Patch(facecolor=drawing.job_colour(0), edgecolor="#444444", label="loaded, by job")
        shown += [loaded, *([Patch(label="handling", **_HANDLING)] if shop.handling else [])]
        shown += [*(keys if shop.battery else keys[:2]), *more_keys]
    if shown:
        figure.legend(handles=shown, loc="outside lower center", ncols=7, frameon=False)
    if levels and shop.battery:
        levels.axhline(shop.battery.reserve, color=drawing.QUEUEING, linestyle=":", label="reserve")
        readings = {v: [(0, shop.vehicle_start(v)[1]), *_readings(shop, v, walk)] for v, walk in walks.items()}
        drawing.draw_levels(levels, max(map(shop.capacity_of, shop.kinds)), readings)
    return figure


def _lane_name(shop: Shop, index: int) -> str:
    name = shop.vehicle_name(index)
    return f"vehicle {index}" + (f" ({name})" if name else "")


def _bar(shop: Shop, start: float, end: float, job: int, operation: int) -> drawing.Bar:
    names = shop.jobs[job].operation_names
    return drawing.Bar(start, end - start, job, names[operation] if names else "")


def _draw_vehicle(
    chart: Axes, lane: int, walk: list[Activity], horizon: float, names: drawing.JobNames, handling: float
) -> None:
    for kind, (_, colour, height) in _STYLES.items():
        spans = [(activity.start, activity.duration) for activity in walk if activity.kind == kind]
        chart.broken_barh(spans, (lane - height / 2, height), facecolors=colour)
    trips = [(a.start, a.end, a.task.job) for a in walk if a.kind == "loaded" and isinstance(a.task, Trip)]
    drives = [drawing.Bar(start + handling, end - start - 2 * handling, job) for start, end, job in trips]
    drawing.draw_bars(chart, lane, drives, horizon, names)
    spans = [(moment, handling) for start, end, _ in trips for moment in (start, end - handling) if handling]
    chart.broken_barh(spans, (lane - 0.38, 0.76), **_HANDLING)


def _readings(shop: Shop, vehicle: int, walk: list[Activity]) -> Iterator[tuple[float, float]]:
    level = shop.vehicle_start(vehicle)[1]
    for activity in walk:
        handling = shop.handling * (activity.kind == "loaded")
        yield activity.start + handling, level
        yield activity.end - handling, (level := activity.level)
