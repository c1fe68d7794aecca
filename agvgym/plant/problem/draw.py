"""A history as a map of where vehicles lose time, above the service times of its orders."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.plant.problem.causes import Tally
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, completions, timelines

STATION, PARKING = "#3b6fb6", "#b8b8b8"


def map_height(plant: Plant, width: float) -> float:
    """In inches, for a map of that width."""
    across, down = np.ptp(plant.paths.points, axis=0) + 5
    return float(np.clip(width * down / across, 2, 7))


def draw_map(axes: Axes, plant: Plant, delays: np.ndarray) -> None:
    """The guide paths, with a disc for the seconds lost on each node, or in the queue for it."""
    paths, points = plant.paths, plant.paths.points
    segments = np.stack([points[paths.origins], points[paths.destinations]], axis=1)
    axes.add_collection(LineCollection(list(segments), colors="#cfcfcf", linewidths=0.7, zorder=1))
    size = float(np.clip(6000 / len(points), 3, 40))
    stations = [node for station in plant.stations.values() for node in station.places]
    for label, names, colour, marker, area in (
        ("station", stations, STATION, "s", size),
        ("parking", plant.parking, PARKING, "o", size),
        ("charger", plant.chargers, drawing.CHARGING, "D", max(size, 25)),
    ):
        if names:
            x, y = points[paths.numbers(names)].T
            axes.scatter(x, y, s=area, c=colour, marker=marker, lw=0, label=label, zorder=2)
    if delays.any():
        areas = 500 * delays / delays.max()
        axes.scatter(points[:, 0], points[:, 1], s=areas, c=drawing.QUEUEING, alpha=0.45, lw=0, zorder=3)
        most = f"time lost (most: {delays.max() / 60:,.1f} min at {_place(plant, int(delays.argmax()))})"
        axes.scatter([], [], s=60, c=drawing.QUEUEING, alpha=0.45, lw=0, label=drawing.literal(most))
    axes.set(aspect="equal", xlabel="m", ylabel="m")
    axes.margins(0.04)
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=4, frameon=False, fontsize=9)


def _place(plant: Plant, node: int) -> str:
    name = plant.nodes[node].name
    return next((station for station, held in plant.stations.items() if name in held.places), name)


def draw(plant: Plant, solution: Solution) -> Figure:
    """Draw a whole history, or as much as an environment has played of one."""
    history, log = History.read(solution, plant.paths), Log.of(plant)
    heights = map_height(plant, 10), 2.0
    figure = Figure(figsize=(11, sum(heights) + 1.4), layout="constrained")
    site, times = figure.subplots(2, height_ratios=heights)
    services = completions(plant, log, history) - log.releases
    done, lost = np.isfinite(services), np.zeros(len(plant.nodes))
    if done.any():
        tally = Tally(plant, log, (services + log.releases)[done])
        for vehicle, timeline in enumerate(timelines(plant, log, history)):
            tally.add(vehicle, timeline)
        lost += tally.causes().lost
    draw_map(site, plant, lost)
    times.scatter(log.releases[done] / 3600, services[done], s=float(np.clip(3000 / len(done), 1, 12)), c=STATION, lw=0)
    times.set(xlabel="release, hours", ylabel="service time, s", ylim=(0, None))
    times.spines[["top", "right"]].set_visible(False)
    mean = f", {services[done].mean():,.0f} s on average" if done.any() else ""
    figure.suptitle(drawing.literal(f"{plant.name or 'plant'}: {done.sum():,} orders served{mean}"))
    return figure
