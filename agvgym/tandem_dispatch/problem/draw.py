"""A shift as each vehicle's way round its loop over time, above the number of loads in the system."""

import numpy as np
from matplotlib.figure import Figure

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.tandem_dispatch.problem.check import Log, follow
from agvgym.tandem_dispatch.problem.instance import TandemDispatch


def draw(shift: TandemDispatch, solution: Solution) -> Figure:
    log = Log.model_validate(solution)
    run, loops = follow(shift, log), len(shift.design.loops)
    figure = Figure(figsize=(11, min(1.6 * loops, 16) + 2), layout="constrained")
    *lanes, count = figure.subplots(loops + 1, sharex=True)
    for loop, axes in enumerate(lanes):
        stops = shift.stops(loop)
        visits = [
            (v.time, stops.index(v.station), carried) for v, carried in zip(log.visits, run.carried) if v.loop == loop
        ]
        times, places, carried = np.array(visits).reshape(-1, 3).T
        axes.plot(times, places, color=drawing.line_colour(loop), linewidth=0.6)
        axes.scatter(
            times, places, s=3 + 20 * carried / shift.capacity(loop), color=drawing.line_colour(loop), linewidths=0
        )
        axes.set_yticks(range(len(stops)), ["transfer", *map(str, stops[1:])], fontsize=7)
        axes.set_ylabel(f"loop {loop}")
    now = log.visits[-1].time if log.visits else 0
    events = sorted(
        [*((time, 1) for time, _, _ in shift.loads if time <= now), *((time, -1) for time in run.delivered.values())]
    )
    times, changes = np.array([(0, 0), *events]).T
    count.fill_between(times, changes.cumsum(), step="post", color=drawing.EMPTY)
    count.set(xlabel="time", ylabel="loads in\nthe system", ylim=0)
    lanes[0].set_title(drawing.literal(f"{shift.name or 'tandem'}: visits, larger with more on board"))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure
