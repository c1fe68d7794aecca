"""A queue's plan as a Gantt chart, above the level of each battery."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.queue.problem.check import timeline
from agvgym.queue.problem.instance import Queue
from agvgym.queue.problem.solution import Roster


def draw(queue: Queue, solution: Solution) -> Figure:
    walks = [timeline(queue, vehicle, work) for vehicle, work in enumerate(Roster.model_validate(solution).vehicles)]
    end = max((walk[-1].end for walk in walks if walk), default=0)
    lanes = [f"vehicle {vehicle}" for vehicle in range(len(walks))]
    figure, chart, levels = drawing.gantt_figure(lanes, f"{queue.name or 'queue'}: makespan {end:g}", with_levels=True)
    assert levels
    chart.set_xlim(0, 1.01 * end or 1)
    names = drawing.JobNames([job.name for job in queue.jobs])
    names.add_key(chart)
    for lane, walk in enumerate(walks):
        bars = [drawing.Bar(a.start, a.end - a.start, a.job) for a in walk if a.job is not None]
        drawing.draw_bars(chart, lane, bars, end, names)
        charges = [(a.start, a.end - a.start) for a in walk if a.job is None]
        chart.broken_barh(charges, (lane - 0.38, 0.76), facecolors=drawing.CHARGING)
    drawing.draw_levels(
        levels,
        queue.battery_capacity,
        {v: [(0, queue.battery_capacity), *((a.end, a.level) for a in w)] for v, w in enumerate(walks)},
    )
    figure.legend(
        handles=[Patch(color=drawing.CHARGING, label="recharging")], loc="outside lower center", frameon=False
    )
    return figure
