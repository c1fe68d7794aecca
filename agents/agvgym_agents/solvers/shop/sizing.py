"""How many vehicles does a shop need, and how many piles?"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import agvgym
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import same
from agvgym.errors import InputError, RuleError, refuse_beyond, validated
from agvgym.shop.problem.costs import Costs
from agvgym.shop.problem.instance import Cell, Shop
from agvgym.shop.problem.parts import MOST_VEHICLES
from agvgym_agents.solving.options import option_parameters, parse_spec
from agvgym_agents.solving.registry import find_solver
from agvgym_agents.solving.result import Result
from agvgym_agents.solving.run import run_solver, time_limit_of

NEAR_ENOUGH = 0.02  # of the shortest makespan
_TARDINESS_COST = 100  # against the makespan, which only breaks ties


@dataclass(frozen=True)
class Size:
    """The best schedule found with at most so many vehicles."""

    vehicles: int
    makespan: float
    bound: float | None
    proven: bool
    gain: float | None  # the makespan, the cost or the late jobs saved by the last vehicle
    late_jobs: int
    pareto: bool  # no smaller fleet does as well
    objective: float  # the instance's own
    solution: Solution
    tardiness: float = 0.0
    cost: float = 0.0  # the sum of the shop's `costs`, without the price of its vehicles
    # Where the instance lists its vehicles: how many of each kind, and what they add to a fleet's objective.
    mix: dict[str, int] | None = None
    price: float | None = None


class Sweep:
    def __init__(
        self,
        shop: Any,
        most: int | None,
        due_dates: bool,
        solver: str,
        time_limit: float | None,
        seed: int,
        watch: Callable[[int, int], None] | None,
    ) -> None:
        name = shop.name or "the instance"
        if not isinstance(shop, Shop) or shop.travel is None:
            raise InputError(f"{name}: only a cell or fleet with a travel matrix can be sized")
        self.is_of_mixes = not isinstance(shop.vehicles, int)
        if most is None:
            may_grow = shop.problem == "cell" and not self.is_of_mixes
            most = min(max(shop.fleet_size, len(shop.jobs) * may_grow), MOST_VEHICLES)
        if most < 1:
            raise InputError(f"the largest fleet must be at least 1, not {most}")
        refuse_beyond(MOST_VEHICLES, **{"the largest fleet": most})
        if shop.vehicle_states:
            raise InputError(f"{name}: vehicle_states fix the fleet, so it cannot be sized")
        if due_dates and all(job.due is None for job in shop.jobs):
            raise InputError(f"{name}: no job has a due date to size for")
        self.shop, self.most, self.due_dates, self.watch = shop, most, due_dates, watch
        self.aim = "late_jobs" if due_dates else "makespan" if shop.costs == Costs() else "cost"
        self.solver, self.limits = solver, dict[str, Any](time_limit=time_limit_of(solver, time_limit, 10), seed=seed)
        self.takes_start = "start" in option_parameters(find_solver("cell", parse_spec(solver)[0]).load())
        self.own_piles = min((shop.battery and shop.battery.piles) or most, most)
        self._results: dict[tuple[int, int], Result] = {}

    def by_piles(self, most: int | None) -> dict[int, list[Size]]:
        """With 1, 2, ... piles: up to `most`, or until more would gain nothing."""
        found: dict[int, list[Size]] = {}
        ample = self.sizes(self.most) if self.shop.battery and not most else []
        counts = range(len(self.shop.pile_free) or 1, min(most or self.most, self.most) + 1)
        if self.shop.battery:
            for piles in counts:
                found[piles] = self.sizes(piles)
                if not most and all(is_near(*pair, self.aim) for pair in zip(found[piles], ample)):
                    break
        return found

    def sizes(self, piles: int) -> list[Size]:
        """A schedule holds for any larger fleet too, and a bound for any smaller one."""
        results = [self._result(vehicles, piles) for vehicles in range(1, self.most + 1)]
        shop, sizes, best = self._shop(self.most, piles), list[Size](), dict[str, Any]()
        for vehicles, result in enumerate(results, start=1):
            fewer_piles = self._results.get((vehicles, piles - 1))
            found = [each.solution for each in (result, fewer_piles) if each and each.solution]
            before = best
            for solution in found:
                metrics = agvgym.measure(shop, solution) | {"solution": solution}
                metrics["cost"] = self.costs.total(metrics)
                best = metrics if not best or self.improves(metrics, best) else best
            if not best:
                continue
            bounds = (
                [] if self.due_dates else [each.bound for each in results[vehicles - 1 :] if each.bound is not None]
            )
            bound, key = max(bounds, default=None), self.aim
            proven = not best[key] if self.due_dates else bound is not None and same(bound, best[key])
            gain = before[key] - best[key] if before else None
            rest = (
                best["late_jobs"],
                best is not before,
                best["objective"],
                best["solution"],
                best["tardiness"],
                best["cost"],
            )
            sizes.append(Size(vehicles, best["makespan"], bound, proven, gain, *rest))
        return sizes

    @property
    def costs(self) -> Costs:
        """What each size is solved for."""
        if self.aim == "cost":
            return self.shop.costs
        return Costs(tardiness=_TARDINESS_COST * self.due_dates)

    def improves(self, new: Metrics, old: Metrics) -> bool:
        keys = ("late_jobs", "tardiness", "makespan") if self.due_dates else (self.aim,)
        return next((new[key] < old[key] for key in keys if not same(new[key], old[key])), False)

    def _shop(self, vehicles: int, piles: int) -> Shop:
        battery = self.shop.battery and self.shop.battery.model_copy(
            update={"piles": max(piles, len(self.shop.pile_free))}
        )
        return self.shop.model_copy(update={"vehicles": vehicles, "battery": battery})

    def _has_enough(self, vehicles: int, piles: int) -> bool:
        """Whether the schedule with a pile for each vehicle, if it is known, holds with fewer too."""
        if solution := (ample := self._results.get((vehicles, vehicles))) and ample.solution:
            with suppress(RuleError):
                agvgym.check(self._shop(vehicles, piles), solution)
                return True
        return False

    def _result(self, vehicles: int, piles: int) -> Result:
        """From the schedule with one vehicle fewer."""
        piles = min(piles, vehicles + len(self.shop.pile_free))
        if (vehicles, piles) not in self._results and self._has_enough(vehicles, piles):
            self._results[vehicles, piles] = self._results[vehicles, vehicles]
        if (vehicles, piles) not in self._results:
            if self.watch:
                self.watch(vehicles - 1, self.most)
            smaller = self._result(vehicles - 1, piles).solution if vehicles > 1 and self.takes_start else None
            self._results[vehicles, piles] = self.solve(self.as_cell(self._shop(vehicles, piles)), smaller)
        return self._results[vehicles, piles]

    def as_cell(self, shop: Shop) -> Cell:
        data = {name: getattr(shop, name) for name in Cell.model_fields}
        return validated(Cell, data | {"problem": "cell", "costs": self.costs})

    def solve(self, cell: Cell, start: Solution | None) -> Result:
        options: dict[str, Any] = {"start": start} if start and self.takes_start else {}
        results = [run_solver(cell, self.solver, **self.limits, **options)]
        if self.due_dates:  # solvers lessen the tardiness, and a rule may leave fewer jobs late
            results += [run_solver(cell, "best-rule"), run_solver(cell, "rule")]
            results.sort(key=lambda each: each.metrics.get("late_jobs", float("inf")))
        return results[0]


def is_near(size: Size, best: Size, aim: str) -> bool:
    return getattr(size, aim) <= (1 + NEAR_ENOUGH * (aim != "late_jobs")) * getattr(best, aim)


def recommended(by_piles: dict[int, list[Size]], aim: str) -> tuple[int, Size, Size]:
    """The piles and the size with the fewest vehicles that come near the best, and that best."""
    options = [(piles, size) for piles, sizes in by_piles.items() for size in sizes]
    best = min((size for _, size in options), key=lambda size: (getattr(size, aim), size.makespan))
    near = [(piles, size) for piles, size in options if is_near(size, best, aim)]
    return *min(near, key=lambda option: (option[1].vehicles, option[0])), best
