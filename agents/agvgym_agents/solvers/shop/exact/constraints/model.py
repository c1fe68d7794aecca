"""The whole model: its parts, its objective, and the ways from and to a schedule."""

from itertools import pairwise
from typing import Any

from ortools.sat.python import cp_model

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import TOLERANCE
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Schedule, Trip
from agvgym.shop.problem.timeline import in_turn, machine_work, timelines
from agvgym_agents.solvers.shop.exact.constraints.batteries import Batteries
from agvgym_agents.solvers.shop.exact.constraints.frame import Frame
from agvgym_agents.solvers.shop.exact.constraints.machines import Machines
from agvgym_agents.solvers.shop.exact.constraints.routes import Routes
from agvgym_agents.solvers.shop.exact.constraints.trips import Trips
from agvgym_agents.solvers.shop.exact.objective import Term, priced, prices_of
from agvgym_agents.solvers.shop.exact.stops import Stop, schedule_from
from agvgym_agents.solvers.shop.exact.vehicles import price_share
from agvgym_agents.solving.budget import Budget
from agvgym_agents.toolbox.integers import down, grain, unit_for, up


class Model:
    def __init__(self, shop: Shop, latest: float, budget: Budget) -> None:
        self.shop, self.frame = shop, Frame(shop, latest, budget)
        self.model, self.machines = self.frame.model, Machines(self.frame)
        self.trips = Trips(self.frame, self.machines)
        self.batteries = Batteries(self.frame, self.trips, shop.battery) if shop.battery else None
        self.routes = Routes(self.frame, self.trips, self.batteries)
        self._add_objective()

    def _add_objective(self) -> None:
        self.amounts = {name: self._amount(name) for name in prices_of(self.shop)}
        terms = priced(self.shop, self.amounts)
        finest = sum(term.factor * term.most for term in terms) / 10**18
        of_time = grain([term.factor for term in terms if term.most >= self.frame.latest], finest)
        # Where the prices of counts do not fit, they alone are rounded: they have factors far smaller than the times.
        self.cost_unit = grain([term.factor for term in terms], finest) or (
            of_time / (of_time // finest) if of_time and finest else finest or 1
        )
        self.model.minimize(sum(down(term.factor / self.cost_unit) * term.value for term in terms))

    def _amount(self, name: str) -> list[Term]:
        shop, frame, machines, batteries = self.shop, self.frame, self.machines, self.batteries
        ends = [(shop.jobs[stop.job], machines.end[stop]) for stop in frame.stops if stop.last]
        empty_drives = [*self.routes.empty.values(), *(batteries.detours if batteries else ())]

        def time(value: Any, factor: float = 1.0) -> Term:
            return Term(factor * frame.unit, value, frame.latest)

        def since(moment: float, *ends: Any) -> Any:
            span = frame.number()
            for end in ends:
                self.model.add(span >= end - up(min(moment / frame.unit, frame.latest)))
            return span

        match name:
            case "makespan":
                return [time(since(0, *(end for _, end in ends)))]
            case "tardiness":
                return [time(since(job.due, end), job.weight) for job, end in ends if job.due is not None]
            case "flow_time":
                return [time(since(job.release, end), job.weight) for job, end in ends]
            case "empty":
                return list(map(time, empty_drives))
            case "loaded":
                return [time(self.trips.loaded(stop)) for stop in frame.trips]
            case "energy":
                loaded = [time(self.trips.loaded(stop), shop.power(shop.jobs[stop.job].mass)) for stop in frame.trips]
                return loaded + [time(drive, shop.power()) for drive in empty_drives]
            case "setup":
                return [
                    Term(length, machines.follows[machine][pair], 1)
                    for machine, by_pair in frame.changeovers.items()
                    for pair, length in by_pair.items()
                ]
            case "charge":
                return [Term(1, charges, 1) for charges in batteries.charges.values()] if batteries else []
            case "processing":
                rate = shop.prices.of_processing
                options = [(stop, *option) for stop in frame.stops for option in machines.place[stop].items()]
                return [Term(rate(place) * stop.times[place], (flags or [1])[0], 1) for stop, place, flags in options]
        if frame.starts:
            return [Term(price_share(shop, start), self.trips.made[start], 1) for start in frame.starts]
        return [Term(1, self.routes.fleet, shop.fleet_size)]

    def keep_below(self, name: str, limit: float) -> None:
        """Allow only schedules that spend less on a cost, and with data that are too fine, those that are near."""
        terms = priced(self.shop, {key: amounts if key == name else [] for key, amounts in self.amounts.items()})
        unit = unit_for([term.factor for term in terms], sum(term.factor * term.most for term in terms), 10**17)
        most = up(limit * (1 - 2 * TOLERANCE) / unit) - 1
        self.model.add(sum(down(term.factor / unit) * term.value for term in terms) <= most)

    def hint(self, solution: Solution) -> None:
        """Point the search at a known schedule's choices and times."""
        model, machines, schedule = self.model, self.machines, Schedule.model_validate(solution)
        stops = {(stop.job, stop.operation): stop for stop in self.frame.stops}
        for step in schedule.operations:
            stop = stops[step.job, step.operation]
            model.add_hint(machines.start[stop], self.frame.units(step.start))
            for place, flags in machines.place[stop].items():
                for flag in flags:
                    model.add_hint(flag, place == step.machine)
        for machine, steps in machine_work(self.shop, schedule).items():
            line = set(pairwise([None, *(stops[step[2:]] for step in in_turn(steps)), None]))
            for pair, arc in machines.follows.get(machine, {}).items():
                model.add_hint(arc, pair in line)
        taken, charging = set(), set()
        for vehicle, walk in enumerate(timelines(self.shop, schedule)):
            route: list[Stop | None] = [None, *(self.frame.starts[vehicle : vehicle + 1] if walk else [])]
            for activity in walk:
                if activity.kind == "loaded" and isinstance(trip := activity.task, Trip):
                    route.append(stop := stops[trip.job, trip.operation])
                    model.add_hint(self.trips.pickup[stop], self.frame.units(trip.pickup))
                elif activity.kind == "charging":
                    charging.add(route[-1])
            taken |= set(pairwise([*route, None]))
        for pair, arc in self.routes.arcs.items():
            model.add_hint(arc, pair in taken)
        for stop, charges in self.batteries.charges.items() if self.batteries else ():
            model.add_hint(charges, stop in charging)

    def solution(self, solver: cp_model.CpSolver) -> Solution | None:
        def when(variable: Any) -> float:
            return solver.value(variable) * self.frame.unit

        def chosen(flags: dict[Any, Any]) -> list[Any]:
            return [key for key, flag in flags.items() if solver.value(flag)]

        machines, batteries = self.machines, self.batteries
        starts = {
            stop: (place, when(machines.start[stop]))
            for stop in self.frame.stops
            for place, flags in machines.place[stop].items()
            if all(map(solver.boolean_value, flags))
        }
        pickups = {stop: when(pickup) for stop, pickup in self.trips.pickup.items()}
        charges = {}
        if batteries:
            goals = [(stop, goal) for stop, flags in batteries.goals.items() for goal in chosen(flags)]
            charges = {stop: (when(batteries.start[stop]), goal.level) for stop, goal in goals}
        lines = [dict(chosen(arcs)) for arcs in machines.follows.values()]
        return schedule_from(self.shop, starts, pickups, charges, chosen(self.routes.arcs), lines)
