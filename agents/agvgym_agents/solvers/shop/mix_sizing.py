"""Which mix of the listed vehicles should a shop buy?"""

import math
from collections import Counter
from dataclasses import replace
from itertools import product

import agvgym
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import same
from agvgym.errors import InputError
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.reach import useful_levels
from agvgym_agents.solvers.shop.mixes import Mix, members, mix_of, neighbours, whole_fleet
from agvgym_agents.solvers.shop.sizing import Size, Sweep, is_near
from agvgym_agents.solving.run import run_solver

_MOST_MIXES = 30  # that are all tried


class Mixes:
    """Few mixes are all solved. Otherwise it climbs from that of the whole instance's solution, a vehicle at a time."""

    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.shop, self.whole = sweep, sweep.shop, whole_fleet(sweep.shop)
        self.found: dict[Mix, Metrics | None] = {}  # None where there is no schedule
        self.count = math.prod(count + 1 for count in self.whole) - 1

    def sizes(self) -> list[Size]:
        """From the cheapest to the dearest."""
        if self.count <= _MOST_MIXES:
            for mix in sorted(product(*(range(count + 1) for count in self.whole)), key=sum)[1:]:
                self._try(mix)
        else:
            self._climb()
        solved = {mix: metrics for mix, metrics in self.found.items() if metrics}
        sizes, best = list[Size](), Metrics()
        for mix in sorted(solved, key=lambda mix: (self._price(mix), sum(mix), solved[mix][self.sweep.aim])):
            is_better = not best or self.sweep.improves(solved[mix], best)
            size, key = self._size(mix, solved[mix]), self.sweep.aim
            sizes.append(
                replace(size, pareto=is_better, gain=best[key] - solved[mix][key] if best and is_better else None)
            )
            best = solved[mix] if is_better else best
        return sizes

    def _climb(self) -> None:
        trips = (run_solver(self.shop, self.sweep.solver, **self.sweep.limits).solution or {}).get("trips", ())
        mix: Mix | None = mix_of(self.shop, sorted({trip["vehicle"] for trip in trips} or {0})[: self.sweep.most])
        while mix and (untried := sorted({mix, *neighbours(mix, self.whole)} - self.found.keys(), key=sum)):
            for each in untried:
                self._try(each)
            mix = self._best()

    def _best(self) -> Mix | None:
        solved = [(mix, self._size(mix, metrics)) for mix, metrics in self.found.items() if metrics]
        chosen = best_buy(self.shop, [size for _, size in solved], self.sweep.aim) if solved else None
        return next((mix for mix, size in solved if size is chosen), None)

    def _try(self, mix: Mix) -> None:
        """From the best schedule of a mix that it includes."""
        sweep, numbers, self.found[mix] = self.sweep, members(self.shop, mix), None
        if sum(mix) > sweep.most:
            return
        if sweep.watch:
            sweep.watch(len(self.found) - 1, max(min(self.count, _MOST_MIXES), len(self.found)))
        try:
            cell = sweep.as_cell(self._with(numbers))
        except InputError:  # these vehicles cannot carry some job
            return
        within = [each for other, each in self.found.items() if each and all(map(int.__le__, other, mix))]
        known = min(within, key=lambda each: (each[sweep.aim], each["makespan"]), default=None)
        result = sweep.solve(cell, known and _renumbered(known["solution"], {n: at for at, n in enumerate(numbers)}))
        if result.solution:
            solution = _renumbered(result.solution, dict(enumerate(numbers)))
            metrics = agvgym.measure(self.shop, solution) | {"solution": solution}
            metrics["cost"] = sweep.costs.total(metrics)
            known = known if known and sweep.improves(known, metrics) else metrics
        self.found[mix] = known and known | {"bound": None if sweep.due_dates else result.bound}

    def _with(self, numbers: list[int]) -> Shop:
        """Without the levels from which these vehicles can make no trip."""
        shop = self.shop.model_copy(update={"vehicles": tuple(map(self.shop.vehicle, numbers))})
        if shop.battery and (levels := useful_levels(shop, shop.battery)):
            return shop.model_copy(update={"battery": shop.battery.model_copy(update={"levels": levels})})
        return shop

    def _name(self, number: int) -> str:
        return self.shop.vehicle_name(number) or f"like vehicle {self.shop.fleet.index(self.shop.vehicle(number))}"

    def _price(self, mix: Mix) -> float:
        return sum(count * self.shop.price_of(kind) for count, kind in zip(mix, self.shop.kinds))

    def _size(self, mix: Mix, metrics: Metrics) -> Size:
        key, bound, price = self.sweep.aim, metrics["bound"], self._price(mix)
        names = Counter(map(self._name, members(self.shop, mix)))
        return Size(
            vehicles=sum(mix),
            makespan=metrics["makespan"],
            bound=bound,
            proven=not metrics[key] if self.sweep.due_dates else bound is not None and same(bound, metrics[key]),
            gain=None,
            late_jobs=metrics["late_jobs"],
            pareto=False,
            objective=self.shop.prices.total(metrics) + price,
            solution=metrics["solution"],
            tardiness=metrics["tardiness"],
            cost=metrics["cost"],
            mix=dict(names),
            price=price,
        )


def best_buy(shop: Shop, sizes: list[Size], aim: str) -> Size:
    """In a fleet, the mix with the least objective. Otherwise the cheapest or smallest that comes near the best."""
    if shop.vehicle_price and aim != "late_jobs":
        return min(sizes, key=lambda size: (size.objective, size.vehicles))
    best = min(sizes, key=lambda size: getattr(size, aim))
    near = [size for size in sizes if is_near(size, best, aim)]
    return min(near, key=lambda size: (size.price, size.vehicles, getattr(size, aim), size.makespan))


def _renumbered(solution: Solution, numbers: dict[int, int]) -> Solution:
    moved = {
        key: [task | {"vehicle": numbers[task["vehicle"]]} for task in solution.get(key, ())]
        for key in ("trips", "charges")
    }
    return {**solution, **moved}
