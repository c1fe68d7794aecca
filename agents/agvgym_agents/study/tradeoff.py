"""The best solutions between two aims.

Each is the optimum of a weighted sum, so no other is as good in both and better in one. The weights for the gap between
two points are those that rate both alike (Aneja and Nair 1979). That misses the points in a dent of the front, so
where the solver can, it is then held to the box between the two.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

import agvgym
from agvgym.core.data.instance import LARGEST, Instance, Solution
from agvgym.core.data.tolerance import same
from agvgym.core.pictures import drawing
from agvgym.errors import InputError, refuse_unknown
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import parse_spec
from agvgym_agents.solving.run import check_limits, run_solver, time_limit_of
from agvgym_agents.study.aims import aims_of

_LEANING = 256  # at the ends, how many times one aim outweighs the other, beside their sizes


@dataclass(frozen=True)
class Point:
    first: float
    second: float
    proven: bool
    solution: Solution

    def covers(self, other: "Point") -> bool:
        pairs = (self.first, other.first), (self.second, other.second)
        return all(ours < theirs or same(ours, theirs) for ours, theirs in pairs)


class Front:
    def __init__(
        self, instance: Instance, names: tuple[str, str], solver: str, time_limit: float | None, seed: int
    ) -> None:
        self.instance, self.aims, self.names = instance, aims_of(instance), names
        refuse_unknown("cost", names, self.aims.names)
        if names[0] == names[1]:
            raise InputError(f"name two different costs, not {names[0]} twice")
        check_limits(time_limit, seed)
        self.solver, self.time_limit, self.seed = solver, time_limit_of(solver, time_limit, 10), seed
        self.can_box = bool(self.aims.solve_below) and parse_spec(solver)[0] == "exact"
        self.points: list[Point] = []  # by the first aim
        self.is_whole = self.can_box  # proven to lack no point

    def trace(self, most: int, watch: Callable[[int], None]) -> None:
        """Find up to so many points, in the widest gaps first."""
        if (sizes := self._weigh(1, 1)) is None:
            raise InputError(f"{self.instance.name or 'the instance'}: {self.solver} found no solution")
        ratio = 2 ** round(math.log2((sizes.second or 1) / (sizes.first or 1)))
        for leaning in _LEANING, 1 / _LEANING:
            self._weigh(ratio * leaning, 1)
        tried: set[tuple[float, ...]] = set()
        while len(self.points) < most and (gaps := [gap for gap in self._gaps() if gap not in tried]):
            watch(len(self.points))
            tried.add(gap := max(gaps, key=lambda gap: (gap[2] - gap[0]) * (gap[1] - gap[3])))
            self._look_between(*gap)
        self.is_whole &= set(self._gaps()) <= tried and all(point.proven for point in self.points)

    def _gaps(self) -> list[tuple[float, float, float, float]]:
        """Between neighbours, and for a solver that can be held to a box, beyond the ends."""
        corners = [(point.first, point.second) for point in self.points]
        if self.can_box:
            corners = (
                ([(0.0, math.inf)] if corners[0][0] > 0 else [])
                + corners
                + ([(math.inf, 0.0)] if corners[-1][1] > 0 else [])
            )
        return [(*left, *right) for left, right in pairwise(corners)]

    def _look_between(self, left: float, top: float, right: float, bottom: float) -> None:
        weights = (top - bottom, right - left) if math.isfinite(top + right) else (1.0, 1.0)
        if math.isfinite(top + right):
            found = self._weigh(*weights)
            if found and _is_below(found.first, right) and _is_below(found.second, top):
                return
        if self.can_box:
            limits = {name: limit for name, limit in zip(self.names, (right, top)) if limit < math.inf}
            self._box(self._weights(*weights), limits)

    def _weights(self, *weights: float) -> dict[str, float]:
        """Short numbers keep an exact model's objective exact."""
        scale = 2.0 ** min(math.floor(math.log2(LARGEST / 1e4 / max(weights))), 0)
        return {name: float(f"{each:.6g}") * scale for name, each in zip(self.names, weights)}

    def _weigh(self, *weights: float) -> Point | None:
        weighed = self.aims.weighed(self.instance, self._weights(*weights))
        result = run_solver(weighed, self.solver, time_limit=self.time_limit, seed=self.seed)
        return self._add(result.solution, result.status == "optimal") if result.solution else None

    def _box(self, weights: Mapping[str, float], limits: Mapping[str, float]) -> None:
        assert self.aims.solve_below
        weighed, priced = (
            self.aims.weighed(self.instance, weights),
            {name: weights[name] * limits[name] for name in limits},
        )
        finding = self.aims.solve_below(weighed, Budget(self.time_limit or math.inf, self.seed), priced)
        amounts = self.aims.amounts(self.instance, finding.solution) if finding.solution else {}
        if finding.solution and all(_is_below(amounts[name], limit) for name, limit in limits.items()):
            self._add(finding.solution, same(finding.bound or 0, agvgym.check(weighed, finding.solution)))
        else:
            self.is_whole &= finding.bound == math.inf

    def _add(self, solution: Solution, proven: bool) -> Point:
        amounts = self.aims.amounts(self.instance, solution)
        point = Point(amounts[self.names[0]], amounts[self.names[1]], proven, solution)
        if not any(other.covers(point) and not point.covers(other) for other in self.points):
            is_known = any(other.proven and other.covers(point) for other in self.points)
            kept = [other for other in self.points if not point.covers(other)]
            self.points = sorted([*kept, replace(point, proven=proven or is_known)], key=lambda each: each.first)
        return point

    def draw(self) -> Figure:
        figure, blue = Figure(figsize=(7.5, 5), layout="constrained"), drawing.line_colour(0)
        axes, (across, up) = figure.subplots(), (name.replace("_", " ") for name in self.names)
        axes.step([p.first for p in self.points], [p.second for p in self.points], where="post", color=blue, lw=1)
        for label, face, proven in ("proven", blue, True), ("best found", "white", False):
            if marks := [(point.first, point.second) for point in self.points if point.proven == proven]:
                axes.scatter(*zip(*marks), facecolors=face, edgecolors=blue, label=label, zorder=3)
        title = f"{self.instance.name or self.instance.problem}: {up} against {across}"
        axes.set(title=drawing.literal(title), xlabel=across, ylabel=up)
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True))
        axes.spines[["top", "right"]].set_visible(False)
        axes.legend(frameon=False)
        return figure


def _is_below(amount: float, limit: float) -> bool:
    return amount < limit and not same(amount, limit)
