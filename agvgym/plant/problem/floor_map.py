"""A plant's floor as a map, with a panel for each level."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Polygon

from agvgym.core.pictures import drawing
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Footprint

STATION = "#3b6fb6"
_PARKING, _LANE, _ZONE, _LIFT, _INVENTED, _VEHICLE = "#8c8c8c", "#b4b4b4", "#f7e3a1", "#9467bd", "#d6339c", "#2b3a4a"
_WIDTH = 11  # inches
_MOST_NAMES, _MOST_ARROWS = 80, 600


def floor_figure(plant: Plant, lost: np.ndarray | None = None) -> Figure:
    figure = Figure(figsize=(_WIDTH, map_height(plant)), layout="constrained")
    draw_floor(figure, plant, lost)
    return figure


def map_height(plant: Plant) -> float:
    """In inches, for all levels and the legend."""
    corners = plant.paths.lines.corners
    height = (_WIDTH - 1) * (np.ptp(corners.imag) + 5) / (np.ptp(corners.real) + 5)
    return (float(np.clip(height, 1.5, 8)) + 0.6) * len(plant.paths.level_names) + 0.8


def draw_floor(figure: Figure | SubFigure, plant: Plant, lost: np.ndarray | None = None) -> None:
    """`lost` is by node: the seconds that vehicles lost there, or in the queue for it."""
    names, keys = plant.paths.level_names, dict[str, Any]()
    for level, axes in enumerate(figure.subplots(len(names), squeeze=False, sharex=True, sharey=True)[:, 0]):
        _draw_lanes(axes, plant, level)
        _draw_places(axes, plant, level)
        if lost is not None and lost.any():
            _draw_losses(axes, plant, level, lost)
        title = "" if len(names) == 1 else drawing.literal(f"level {names[level]}" if names[level] else "ground level")
        axes.set(aspect="equal", xlabel="m", ylabel="m", title=title)
        axes.margins(0.05)
        axes.spines[["top", "right"]].set_visible(False)
        keys |= dict(zip(*axes.get_legend_handles_labels()[::-1]))
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=4, frameon=False, fontsize=9)


def _draw_lanes(axes: Axes, plant: Plant, level: int) -> None:
    paths, invented = plant.paths, np.array([node.invented for node in plant.nodes])
    is_here, is_invented = (paths.levels[paths.origins] == level) & ~paths.is_lift, invented[paths.origins]
    is_invented |= invented[paths.destinations]

    def draw(edges: np.ndarray, colour: str, width: float, label: str | None = None, style: str = "solid") -> None:
        if lines := [paths.lines[edge].view(float).reshape(-1, 2) for edge in np.flatnonzero(edges & is_here).tolist()]:
            axes.add_collection(
                LineCollection(lines, colors=colour, linewidths=width, linestyles=style, label=label, zorder=1)
            )

    for zone in plant.zones:
        edges, nodes = paths.edges_of(zone), np.array(paths.numbers(zone.nodes), int)
        draw(edges, _ZONE, 8, "zone")
        points = np.append(
            paths.points[nodes[paths.levels[nodes] == level]], paths.lines.at(np.flatnonzero(edges & is_here), 0.5)
        )
        axes.scatter(points.real, points.imag, s=90, c=_ZONE, lw=0, zorder=1)
        if len(points):
            _write(axes, zone.name, points[0], "#9a7b12", below=True)
    is_open = paths.allows[0] & paths.allows[1]
    draw(is_open & ~is_invented, _LANE, 0.9)
    draw(~is_open, "#e08a1e", 1.1, "only with a load, or only without", "dashdot")
    draw(is_invented & (paths.origins < paths.destinations), _INVENTED, 1.1, style="dashed")

    one_way = np.flatnonzero(is_here & (paths.opposites < 0) & paths.has_heading)
    one_way = one_way[:: len(one_way) // _MOST_ARROWS + 1]
    middles, spans = paths.lines.at(one_way, 0.5), paths.lines.at(one_way, 0.51) - paths.lines.at(one_way, 0.49)
    size, spans = 0.1 if len(one_way) < 150 else 0.06, spans / abs(spans).clip(1e-12)
    heads: dict[str, Any] = {"width": size / 8, "headwidth": 6, "headlength": 8, "headaxislength": 7, "pivot": "middle"}
    if len(one_way):
        arrows = middles.real, middles.imag, spans.real, spans.imag
        axes.quiver(*arrows, color="#808080", units="inches", scale=1 / size, zorder=1, **heads)


def _draw_places(axes: Axes, plant: Plant, level: int) -> None:
    paths, size = plant.paths, float(np.clip(8000 / len(plant.nodes), 4, 45))
    stations = [node for station in plant.stations.values() for node in station.places]
    for label, nodes, colour, marker in (
        ("station", paths.numbers(stations), STATION, "s"),
        ("parking", paths.numbers(plant.parking), _PARKING, "o"),
        ("charger", paths.numbers(plant.chargers), drawing.CHARGING, "D"),
        ("lift", np.append(paths.origins[paths.is_lift], paths.destinations[paths.is_lift]), _LIFT, "^"),
        ("invented bay", [number for number, node in enumerate(plant.nodes) if node.invented], _INVENTED, "x"),
    ):
        if len(points := paths.points[[node for node in nodes if paths.levels[node] == level]]):
            area = size if label in ("station", "parking") else max(size, 25)
            axes.scatter(
                points.real,
                points.imag,
                s=area,
                c=colour,
                marker=marker,
                lw=1.2 * (marker == "x"),
                label=label,
                zorder=2,
            )
    for name, station in plant.stations.items() if len(plant.stations) <= _MOST_NAMES else ():
        if paths.levels[node := paths.index[station.places[0]]] == level:
            _write(axes, name, paths.points[node], STATION)
    if paths.levels[home := paths.index[plant.parking[0]]] == level:
        heading = paths.lines.directions[paths.lines.firsts[np.searchsorted(paths.origins, home)]] or 1
        points = paths.points[home] + heading * _outline(plant.footprint)
        label = f"a vehicle to scale: {plant.footprint}"
        axes.add_patch(Polygon(points.view(float).reshape(-1, 2), fill=False, color=_VEHICLE, label=label, zorder=4))


def _outline(footprint: Footprint) -> np.ndarray:
    if footprint.length:
        return (footprint.length * np.array([1, -1, -1, 1]) + 1j * footprint.width * np.array([1, 1, -1, -1])) / 2
    return footprint.diameter / 2 * np.exp(2j * np.pi * np.arange(36) / 36)


def _write(axes: Axes, text: str, point: complex, colour: str, below: bool = False) -> None:
    place: dict[str, Any] = {"xytext": (0, -11 if below else 5), "textcoords": "offset points", "ha": "center"}
    axes.annotate(drawing.literal(text), (point.real, point.imag), fontsize=7, color=colour, zorder=5, **place)


def _draw_losses(axes: Axes, plant: Plant, level: int, lost: np.ndarray) -> None:
    nodes, worst = np.flatnonzero((plant.paths.levels == level) & (lost > 0)), plant.nodes[int(lost.argmax())].name
    style: dict[str, Any] = {"color": drawing.QUEUEING, "alpha": 0.45, "lw": 0}
    points = plant.paths.points[nodes]
    axes.scatter(points.real, points.imag, s=500 * lost[nodes] / lost.max(), zorder=3, **style)
    worst = next((name for name, station in plant.stations.items() if worst in station.places), worst)
    axes.scatter(
        [], [], s=60, label=drawing.literal(f"time lost (most: {lost.max() / 60:,.1f} min at {worst})"), **style
    )
