"""How many vehicles does a shop need?"""

from collections.abc import Callable
from dataclasses import dataclass

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import agvgym
from agvgym.api import Source
from agvgym.core import drawing
from agvgym.core.instance import Solution
from agvgym.core.tolerance import same
from agvgym.errors import InputError, refuse_beyond
from agvgym.shop.problem.instance import MOST_VEHICLES, Cell, Shop
from agvgym_agents.solving.options import option_parameters, parse_spec
from agvgym_agents.solving.registry import find_solver
from agvgym_agents.solving.result import Result
from agvgym_agents.solving.run import run_solver


@dataclass(frozen=True)
class Size:
    """The shortest schedule found with at most so many vehicles."""

    vehicles: int
    makespan: float
    bound: float | None
    proven: bool
    gain: float | None  # the makespan saved by the last vehicle
    late_jobs: int
    pareto: bool  # no smaller fleet does as well
    objective: float  # the instance's own
    solution: Solution


def size_fleet(
    instance: Source,
    most: int | None = None,
    *,
    solver: str = "exact",
    time_limit: float = 10,
    seed: int = 0,
    watch: Callable[[int, int], None] | None = None,
) -> list[Size]:
    """Minimise the makespan with 1, 2, ... `most` vehicles. The time limit is for each size.

    `most` defaults to a fleet instance's `vehicles`, and for a cell to at least one vehicle a job.
    """
    shop = agvgym.load(instance)
    if not isinstance(shop, Shop) or shop.travel is None:
        raise InputError(f"{shop.name or 'the instance'}: only a cell or fleet with a travel matrix can be sized")
    if most is None:
        most = min(max(shop.vehicles, len(shop.jobs)), MOST_VEHICLES) if shop.problem == "cell" else shop.vehicles
    if most < 1:
        raise InputError(f"the largest fleet must be at least 1, not {most}")
    refuse_beyond(MOST_VEHICLES, **{"the largest fleet": most})
    if shop.vehicle_states:
        raise InputError(f"{shop.name or 'the instance'}: vehicle_states fix the fleet, so it cannot be sized")
    takes_start = "start" in option_parameters(find_solver("cell", parse_spec(solver)[0]).load())
    data = shop.model_dump(include=set(Cell.model_fields)) | {"problem": "cell", "tardiness_cost": 0}
    results: list[Result] = []
    for vehicles in range(1, most + 1):
        if watch:
            watch(vehicles - 1, most)
        smaller = {"start": results[-1].solution} if takes_start and results else {}
        results.append(run_solver(data | {"vehicles": vehicles}, solver, time_limit=time_limit, seed=seed, **smaller))
    return _front(shop.model_copy(update={"vehicles": most}), results)


def _front(shop: Shop, results: list[Result]) -> list[Size]:
    """A schedule holds for any larger fleet too, and a bound for any smaller one."""
    sizes: list[Size] = []
    for vehicles, result in enumerate(results, start=1):
        before = sizes[-1] if sizes else None
        found = result.objective
        better = found is not None and (not before or (found < before.makespan and not same(found, before.makespan)))
        solution = result.solution if better else before.solution if before else None
        if solution is None:
            continue
        metrics = agvgym.measure(shop, solution)
        makespan = metrics["makespan"]
        bound = max((larger.bound for larger in results[vehicles - 1 :] if larger.bound is not None), default=None)
        proven = bound is not None and same(bound, makespan)
        gain = before.makespan - makespan if before else None
        sizes.append(
            Size(vehicles, makespan, bound, proven, gain, metrics["late_jobs"], better, metrics["objective"], solution)
        )
    return sizes


def draw_sizes(name: str, sizes: list[Size]) -> Figure:
    figure = Figure(figsize=(8, 5.5), layout="constrained")
    curve, gains = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    fleets, blue = [size.vehicles for size in sizes], drawing.line_colour(0)
    curve.plot(fleets, [size.makespan for size in sizes], color=blue)
    if any(size.bound and not size.proven for size in sizes):
        curve.plot(fleets, [size.bound for size in sizes], color=drawing.EMPTY, linestyle=":", label="lower bound")
    groups = {
        "proven": ([size for size in sizes if size.proven], 36, blue, blue),
        "best found": ([size for size in sizes if not size.proven], 36, "white", blue),
        "Pareto front": ([size for size in sizes if size.pareto], 170, "none", drawing.CHARGING),
    }
    for label, (members, area, face, edge) in groups.items():
        if members:
            points = zip(*((size.vehicles, size.makespan) for size in members))
            curve.scatter(*points, s=area, facecolors=face, edgecolors=edge, label=label, zorder=3)
    for size in sizes:
        if size.late_jobs:
            where = size.vehicles, size.makespan
            curve.annotate(f"{size.late_jobs} late", where, (9, 7), textcoords="offset points", color=drawing.QUEUEING)
    curve.set(title=drawing.literal(f"{name}: makespan against fleet size"), ylabel="makespan")
    curve.legend(frameon=False)
    gains.bar(fleets, [size.gain or 0 for size in sizes], color=blue, width=0.5)
    gains.set(xlabel="vehicles", ylabel="marginal gain")
    gains.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure
