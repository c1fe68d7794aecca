"""A shop's makespan, or its late jobs, against the size of the fleet."""

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from agvgym.core.pictures import drawing
from agvgym_agents.solvers.shop.sizing import Size


def draw_sizes(
    name: str, sizes: list[Size], by_piles: dict[int, list[Size]] | None = None, aim: str = "makespan"
) -> Figure:
    def height(size: Size) -> float:
        return getattr(size, aim)

    figure = Figure(figsize=(8, 5.5), layout="constrained")
    curve, gains = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    fleets, blue = [size.vehicles for size in sizes], drawing.line_colour(0)
    curve.plot(fleets, list(map(height, sizes)), color=blue)
    for index, (piles, swept) in enumerate((by_piles or {}).items(), start=1):
        points = [size.vehicles for size in swept], list(map(height, swept))
        curve.plot(*points, color=drawing.line_colour(index), linestyle="--", label=f"{piles} pile(s)")
    if any(size.bound and not size.proven for size in sizes):
        curve.plot(fleets, [size.bound for size in sizes], color=drawing.EMPTY, linestyle=":", label="lower bound")
    groups = {
        "proven": ([size for size in sizes if size.proven], 36, blue, blue),
        "best found": ([size for size in sizes if not size.proven], 36, "white", blue),
        "Pareto front": ([size for size in sizes if size.pareto], 170, "none", drawing.CHARGING),
    }
    for label, (members, area, face, edge) in groups.items():
        if members:
            marks = zip(*((size.vehicles, height(size)) for size in members))
            curve.scatter(*marks, s=area, facecolors=face, edgecolors=edge, label=label, zorder=3)
    for size in sizes:
        if size.late_jobs and aim != "late_jobs":
            where = size.vehicles, height(size)
            curve.annotate(f"{size.late_jobs} late", where, (9, 7), textcoords="offset points", color=drawing.QUEUEING)
    measure = aim.replace("_", " ")
    curve.set(title=drawing.literal(f"{name}: {measure} against fleet size"), ylabel=measure)
    curve.legend(frameon=False)
    gains.bar(fleets, [size.gain or 0 for size in sizes], color=blue, width=0.5)
    gains.set(xlabel="vehicles", ylabel="marginal gain")
    gains.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def draw_mixes(name: str, sizes: list[Size], chosen: Size | None, aim: str) -> Figure:
    """Each mix by its price, or by its number of vehicles where they have none. Those of the front are named."""
    figure, blue = Figure(figsize=(8, 5.5), layout="constrained"), drawing.line_colour(0)
    axes, is_priced = figure.subplots(), any(size.price for size in sizes)

    def spot(size: Size) -> tuple[float, float]:
        return size.price or 0 if is_priced else size.vehicles, getattr(size, aim)

    front = [size for size in sizes if size.pareto]
    axes.step([spot(size)[0] for size in front], [spot(size)[1] for size in front], where="post", color=blue, lw=1)
    groups = {
        "proven": ([size for size in sizes if size.proven], 36, blue, blue),
        "best found": ([size for size in sizes if not size.proven], 36, "white", blue),
        "recommended": ([chosen] if chosen else [], 170, "none", drawing.CHARGING),
    }
    for label, (members, area, face, edge) in groups.items():
        if members:
            xs, ys = zip(*map(spot, members))
            axes.scatter(xs, ys, s=area, facecolors=face, edgecolors=edge, label=label, zorder=3)
    for size in front:
        axes.annotate(drawing.literal(mix_in_words(size)), spot(size), (8, 6), textcoords="offset points", fontsize=8)
    measure, across = aim.replace("_", " "), "price in the objective" if is_priced else "vehicles"
    axes.set(title=drawing.literal(f"{name}: {measure} of each mix of vehicles"), xlabel=across, ylabel=measure)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.margins(x=0.15)
    axes.spines[["top", "right"]].set_visible(False)
    if sizes:
        axes.legend(frameon=False)
    return figure


def mix_in_words(size: Size) -> str:
    return ", ".join(f"{count} × {name}" for name, count in (size.mix or {}).items())
