"""Pictures of a grid: its routes, an animation of them, and the cost of each site for the station."""

import io
import math
from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator
from PIL import Image

from agvgym.core.data.instance import Solution
from agvgym.core.pictures import drawing
from agvgym.grid.problem.floor import Point
from agvgym.grid.problem.instance import Grid
from agvgym.grid.problem.solution import Route

_MOST_FRAMES = 300


def _floor_figure(grid: Grid, station: Point | None, title: str) -> tuple[Figure, Axes, float]:
    """The empty floor, and the width of one of its points in typographic points."""
    inches = min(0.9, 11 / grid.width, 7 / grid.height)
    figure = Figure(figsize=(max(grid.width * inches, 4) + 2.2, grid.height * inches + 1.2), layout="constrained")
    axes, size = figure.subplots(), 72 * inches
    walls = np.zeros((grid.height, grid.width, 4))
    for x, y in grid.blocked:
        walls[y, x] = 0.35, 0.35, 0.35, 1
    axes.imshow(walls, zorder=2, interpolation="nearest")
    axes.set_title(drawing.literal(title), fontsize=11)
    for axis, count in (axes.xaxis, grid.width), (axes.yaxis, grid.height):
        axis.set_major_locator(MaxNLocator(integer=True))
        if size > 15:
            axis.set_ticks(np.arange(count) + 0.5, minor=True)
    axes.grid(which="minor", color="#dddddd")
    axes.tick_params(which="both", length=0)
    places = [(name, point, "#fff2cc") for name, point in grid.machines.items()]
    places += [("start", grid.start, "#dbeafe"), ("end", grid.end, "#dbeafe")]
    for name, (x, y), colour in places + ([("station", station, "#bbf7d0")] if station else []):
        if size > 25:
            axes.fill_between([x - 0.5, x + 0.5], y - 0.5, y + 0.5, color=colour, linewidth=0, zorder=1)
            axes.text(x - 0.46, y - 0.46, drawing.literal(name), va="top", fontsize=8, zorder=6)
        else:
            box = {"facecolor": colour, "edgecolor": "#444444", "linewidth": 0.4, "pad": 1}
            axes.text(x, y, drawing.literal(name), ha="center", va="center", fontsize=6, bbox=box, zorder=6)
    axes.set(xlim=(-0.5, grid.width - 0.5), ylim=(grid.height - 0.5, -0.5))
    return figure, axes, size


def _read(grid: Grid, solution: Solution) -> tuple[Point | None, list[Route]]:
    station = solution["station"] and tuple(solution["station"])
    return station, [Route.model_validate(route) for route in solution["routes"]]


def draw(grid: Grid, solution: Solution) -> Figure:
    """The floor with each part's route, and where its batteries are swapped."""
    station, routes = _read(grid, solution)
    makespan = max((route.delivery for route in routes), default=0)
    figure, axes, size = _floor_figure(grid, station, f"{grid.name or 'grid'}: makespan {makespan}")
    few = len(routes) <= 10
    for lane, route in enumerate(routes):
        path = np.array(route.path) + 0.5 * ((lane + 0.5) / len(routes) - 0.5) + 0.05  # side by side
        colour = drawing.line_colour(route.part if few else route.vehicle)
        label = f"part {route.part}, vehicle {route.vehicle}"
        axes.plot(*path.T, color=colour, linewidth=min(size / 30 + 0.3, 2), label=label if few else None, zorder=3)
        if size > 25:
            steps = np.diff(path, axis=0)
            moving = steps.any(axis=1)
            axes.quiver(
                *(path[:-1] + 0.25 * steps)[moving].T,
                *steps[moving].T,
                color=colour,
                angles="xy",
                scale_units="xy",
                scale=6,
                width=0.004,
                headwidth=6,
                headlength=6,
                headaxislength=6,
                minlength=0,
                zorder=3,
            )
        ticks = np.arange(route.start, route.delivery + 1)
        swaps = path[(ticks > 0) & (ticks % grid.battery_period == 0)]
        axes.scatter(
            swaps[:, 0],
            swaps[:, 1],
            s=min(size, 60),
            facecolors="white",
            edgecolors=[colour],
            linewidths=min(size / 30, 1.5),
            zorder=4,
        )
    swap = Line2D([], [], marker="o", linestyle="", color="#444444", markerfacecolor="white", label="battery swap")
    figure.legend(
        handles=[*axes.get_legend_handles_labels()[0], swap], loc="outside right center", frameon=False, fontsize=9
    )
    return figure


def animate(grid: Grid, solution: Solution) -> bytes:
    """A GIF of the vehicles on the move, each above a bar for its battery. Long solutions skip ticks."""
    station, routes = _read(grid, solution)
    makespan = max(route.delivery for route in routes)
    figure, axes, size = _floor_figure(grid, station, "tick")
    figure.set_figwidth(figure.get_figwidth() - 1.5)
    canvas, reach, frames = FigureCanvasAgg(figure), max(0.3, 6 / size), []
    canvas.draw()
    figure.set_layout_engine("none")
    for tick in [*range(0, makespan, math.ceil(makespan / _MOST_FRAMES) or 1), makespan]:
        swapping = tick > 0 and tick % grid.battery_period == 0
        level = 1 - tick % grid.battery_period / grid.battery_period
        drawn: list = []
        present = [route for route in routes if route.start <= tick <= route.delivery]
        at_start = [route for route in present if route.path[tick - route.start] == grid.start]
        for route in present:
            x, y = route.path[tick - route.start]
            shift = 0.5 * ((at_start.index(route) + 0.5) / len(at_start) - 0.5) if route in at_start else 0
            colour, left, below = drawing.line_colour(route.vehicle), x - reach, y + 1.25 * reach
            drawn += axes.plot(x + shift, y, "o", color=colour, markersize=max(0.4 * size, 6), zorder=7)
            if size > 25:
                drawn.append(
                    axes.text(x + shift, y, str(route.part), color="white", ha="center", va="center", zorder=8)
                )
            for share, fill in ((1, drawing.WAITING), (level, drawing.CHARGING if level > 0.34 else drawing.QUEUEING)):
                drawn += axes.plot(
                    [left, left + 2 * reach * share],
                    [below, below],
                    color=fill,
                    linewidth=max(size / 14, 1.5),
                    solid_capstyle="butt",
                    zorder=7,
                )
            if swapping and station:
                drawn += axes.plot(*zip(station, (x, y)), color=drawing.CHARGING, linestyle=":", zorder=5)
        axes.title.set_text(f"tick {tick} of {makespan}{': battery swap' if swapping else ''}")
        canvas.draw()
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB").quantize(64))
        for artist in drawn:
            artist.remove()
    buffer = io.BytesIO()
    frames[0].save(
        buffer, "GIF", save_all=True, append_images=frames[1:], duration=max(20_000 // max(len(frames), 50), 60), loop=0
    )
    return buffer.getvalue()


def draw_site_costs(grid: Grid, costs: Mapping[Point, float]) -> Figure:
    best = min(costs, key=costs.__getitem__)
    figure, axes, size = _floor_figure(grid, None, f"{grid.name or 'grid'}: cost by site, least at {list(best)}")
    heat = np.full((grid.height, grid.width), np.nan)
    for (x, y), cost in costs.items():
        heat[y, x] = cost
        if size > 25:
            weight = "bold" if cost == costs[best] else "normal"
            axes.text(x, y, f"{cost:g}", ha="center", va="center", fontsize=9, fontweight=weight, zorder=6)
    figure.colorbar(axes.imshow(heat, cmap="RdPu", alpha=0.6, interpolation="nearest"), label="objective", shrink=0.8)
    return figure
