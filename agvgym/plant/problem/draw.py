"""A history as a map of where vehicles lose time, above the service times of its orders."""

import numpy as np
from matplotlib.figure import Figure

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.plant.problem.causes import Tally
from agvgym.plant.problem.check import timelines
from agvgym.plant.problem.floor_map import STATION, draw_floor, map_height
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, completions


def draw(plant: Plant, solution: Solution) -> Figure:
    """Draw a whole history, or as much as an environment has played of one."""
    history, log = History.read(solution, plant.paths), Log.of(plant)
    heights = map_height(plant), 2.4
    figure = Figure(figsize=(11, sum(heights) + 0.4), layout="constrained")
    site, below = figure.subfigures(2, height_ratios=heights, squeeze=False)[:, 0]
    times = below.subplots()
    services = completions(plant, log, history) - log.releases
    done, lost = np.isfinite(services), np.zeros(len(plant.nodes))
    if done.any():
        tally = Tally(plant, log, (services + log.releases)[done])
        for vehicle, timeline in enumerate(timelines(plant, log, history)):
            tally.add(vehicle, timeline)
        lost += tally.causes().lost
    draw_floor(site, plant, lost)
    times.scatter(log.releases[done] / 3600, services[done], s=float(np.clip(3000 / len(done), 1, 12)), c=STATION, lw=0)
    times.set(xlabel="release, hours", ylabel="service time, s", ylim=(0, None))
    times.spines[["top", "right"]].set_visible(False)
    mean = f", {services[done].mean():,.0f} s on average" if done.any() else ""
    figure.suptitle(drawing.literal(f"{plant.name or 'plant'}: {done.sum():,} orders served{mean}"))
    return figure
