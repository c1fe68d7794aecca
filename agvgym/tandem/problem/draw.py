"""A design as a graph of its flows, beside each loop's load and limits."""

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.pictures import drawing
from agvgym.tandem.problem.check import loads
from agvgym.tandem.problem.instance import Tandem
from agvgym.tandem.problem.solution import Design

_MOST_EDGES = 600


def draw(tandem: Tandem, solution: Solution) -> Figure:
    """Stations that are in no loop yet are grey."""
    design = Design.model_validate(solution)
    figure = Figure(figsize=(11, max(5.5, 0.45 * tandem.loops)), layout="constrained")
    axes = figure.subplot_mosaic("GF;GT", width_ratios=[3, 2])
    _draw_graph(axes["G"], tandem, design)
    axes["G"].set_title(drawing.literal(f"{tandem.name or 'tandem'}: loops, with lines as wide as their flow"))
    loops = loads(tandem, design)
    _draw_limits(axes["F"], loops, "flow", ["least_flow", "most_flow"], "flow within the loop, and its balance limits")
    _draw_limits(axes["T"], loops, "time", ["most_time"], "time at the bottleneck, and its limit")
    return figure


def _draw_graph(axes: Axes, tandem: Tandem, design: Design) -> None:
    flow = tandem.flow_matrix()
    graph = nx.from_numpy_array(flow + flow.T)
    homes = {station: index for index, loop in enumerate(design.loops) for station in loop.stations}
    groups = [group for group in [*(loop.stations for loop in design.loops), sorted(graph - homes.keys())] if group]
    radius = 0.75 * np.sin(np.pi / max(len(groups), 2))
    places: dict[int, np.ndarray] = {}
    for group, centre in zip(groups, nx.circular_layout(range(len(groups))).values()):
        places |= nx.circular_layout(group, scale=radius, center=centre)
    edges = sorted(graph.edges(data="weight"), key=lambda edge: -edge[2])
    inner = [edge for edge in edges if homes.get(edge[0], -1) == homes.get(edge[1], -2)]
    outer = [edge for edge in edges if homes.get(edge[0], -1) != homes.get(edge[1], -2)][:_MOST_EDGES]
    size = min(4000 / len(flow), 380)
    for chosen, colours, alpha in (
        (outer, "#999999", 0.3),
        (inner, [drawing.line_colour(homes[e[0]]) for e in inner], 0.8),
    ):
        widths = [size / 70 * weight / edges[0][2] for _, _, weight in chosen]
        nx.draw_networkx_edges(graph, places, chosen, width=widths, edge_color=colours, alpha=alpha, ax=axes)
    colours = [drawing.line_colour(homes[station]) if station in homes else (0.6, 0.6, 0.6, 1) for station in graph]
    nx.draw_networkx_nodes(graph, places, node_color=colours, node_size=size, ax=axes)
    if size > 90:
        names = {station: drawing.literal(str(tandem.station_name(station))[:12]) for station in graph}
        nx.draw_networkx_labels(
            graph,
            places,
            names,
            font_color="black" if tandem.station_names else "white",
            font_size=9 if size > 200 else 7,
            ax=axes,
        )
    axes.set_aspect("equal")
    axes.set_axis_off()


def _draw_limits(axes: Axes, loops: list[Metrics], key: str, limits: list[str], title: str) -> None:
    lanes = np.arange(len(loops))
    axes.barh(
        lanes, [loop[key] for loop in loops], height=0.55, color=[drawing.line_colour(lane) for lane in lanes.tolist()]
    )
    for limit in limits:
        axes.vlines([loop[limit] for loop in loops], lanes - 0.42, lanes + 0.42, color="black")
    axes.set_yticks(lanes, [f"loop {lane}, {loop['capacity']}-load" for lane, loop in enumerate(loops)], fontsize=8)
    axes.invert_yaxis()
    axes.set_title(title, fontsize=10)
    axes.spines[["top", "right"]].set_visible(False)
