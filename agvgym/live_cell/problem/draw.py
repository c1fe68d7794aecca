"""A history as a Gantt chart, with the breakdowns hatched over it."""

from matplotlib.figure import Figure
from matplotlib.patches import Patch

from agvgym.core.data.instance import Solution
from agvgym.live_cell.problem.check import Calendar, History, follow, setups_as_run
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.shop.problem.draw import draw_work

_HATCHING = {"facecolor": "#ffffff99", "edgecolor": "#b91c1c", "hatch": "xxxx", "linewidth": 0.6}


def draw(scenario: LiveCell, solution: Solution) -> Figure:
    work, walks = follow(scenario, history := History.model_validate(solution))

    cell = scenario.cell.model_copy(update={"name": scenario.name or scenario.problem})
    key = Patch(label="broken down", **_HATCHING)  # type: ignore[arg-type]
    figure = draw_work(cell, work, dict(enumerate(walks)), [key], setups_as_run(scenario, history, work))
    chart, outages = figure.axes[0], Calendar(scenario).outages
    for lane, resource in enumerate([*work, *range(len(walks))]):
        spans = [(start, end - start) for start, end in outages[resource] if start < chart.get_xlim()[1]]
        chart.broken_barh(spans, (lane - 0.46, 0.92), zorder=4, **_HATCHING)  # type: ignore[arg-type]
    return figure
