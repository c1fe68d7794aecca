"""The shop as a constraint model, solved by CP-SAT.

Trips are the nodes of routes, one route a vehicle. Where the data are too fine for whole numbers, durations
are rounded down and limits up: the bound then still holds, and the schedule is retimed with the true data.
"""

import math
from collections import defaultdict
from itertools import pairwise, product
from typing import Any

from ortools.sat.python import cp_model

from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import TOLERANCE
from agvgym.shop.problem.instance import Battery, Shop
from agvgym.shop.problem.solution import Schedule, Trip
from agvgym.shop.problem.timeline import in_turn, machine_work, timelines
from agvgym_agents.solvers.shop.exact.objective import Term, priced, prices_of
from agvgym_agents.solvers.shop.exact.stops import (
    Stop,
    list_arcs,
    list_changeovers,
    list_stops,
    may_spend,
    most_spent,
    schedule_from,
    vehicle_starts,
    with_trips,
)
from agvgym_agents.solving.budget import Budget
from agvgym_agents.toolbox.integers import MOST_UNITS, down, grain, unit_for, up

Literals = list[Any]  # all of which must hold; none stands for true


class Model:
    def __init__(self, shop: Shop, latest: float, budget: Budget) -> None:
        self.shop, self.budget, self.model = shop, budget, cp_model.CpModel()
        self.stops = list_stops(shop)
        self.trips = with_trips(shop, self.stops)
        self.starts, self.changeovers = vehicle_starts(shop), list_changeovers(shop, self.stops)
        self._choose_unit(latest)
        self.charges: dict[Stop, Any] = {}
        self.empty = {stop: self._time() for stop in self.trips if shop.prices.empty}  # the drive to its pickup
        self.detours: list[Any] = []  # to the charger
        self._add_operations()
        self._add_setups()
        self._add_trips()
        self._add_vehicle_starts()
        if shop.battery:
            self._add_charges(shop.battery)
        self._add_routes()
        self._add_fleet_capacity()
        self._add_objective()

    def _choose_unit(self, latest: float) -> None:
        shop, battery = self.shop, self.shop.battery
        drives = {time for row in shop.travel or () for time in row if time < latest}
        times = drives | {time for stop in self.stops for time in stop.times.values()}
        times |= {job.due for job in shop.jobs if job.due is not None and shop.prices.tardiness}
        times |= {time for by_pair in self.changeovers.values() for time in by_pair.values()}
        times |= {job.release for job in shop.jobs} | {*shop.machine_free.values(), *shop.pile_free}
        times |= {state.free for state in shop.vehicle_states}
        times = {time for time in times if time < latest}
        if battery:
            times |= {time * battery.consumption / battery.charge_rate for time in drives}
            times |= {shop.missing_at_start(start.operation) / battery.charge_rate for start in self.starts}
        self.horizon, self.unit = latest, unit_for(times, latest)
        self.is_exact, self.latest = grain(times, latest / MOST_UNITS) > 0, up(latest / self.unit)
        self.drive = {
            pair: self._units(shop.travel_time(*pair)) for pair in product(shop.locations, repeat=2) if shop.travel
        }

    def _units(self, time: float) -> int:
        return down(time / self.unit) if time < self.horizon else self.latest

    def _time(self, most: int | None = None) -> Any:
        return self.model.new_int_var(0, self.latest if most is None else most, "")

    def _ready(self, stop: Stop) -> Any:
        return self.end[stop.previous] if stop.previous else self._units(self.shop.jobs[stop.job].release)

    def _origin(self, stop: Stop) -> dict[str, Literals]:
        return self.place[stop.previous] if stop.previous else {origin: [] for origin in stop.origins}

    def _add_operations(self) -> None:
        """Each stop is made at one place, and a machine does one operation at a time."""
        model = self.model
        self.start = {stop: self._time() for stop in self.stops}
        self.end = {stop: self._time() for stop in self.stops}
        self.place: dict[Stop, dict[str, Literals]] = {}
        work = defaultdict(list)
        for stop in self.stops:
            self.budget.enforce()
            chosen = {place: model.new_bool_var("") for place in stop.times}
            model.add_exactly_one(chosen.values())
            self.place[stop] = {place: [flag] if len(chosen) > 1 else [] for place, flag in chosen.items()}
            times = {place: self._units(time) for place, time in stop.times.items()}
            duration = model.new_int_var_from_domain(cp_model.Domain.from_values(list(times.values())), "")
            model.add(self.end[stop] == self.start[stop] + duration)
            for place, time in times.items():
                model.add(duration == time).only_enforce_if(chosen[place])
                if not stop.unloads:
                    model.add(self.start[stop] >= self._units(self.shop.machine_free.get(place, 0))).only_enforce_if(
                        chosen[place]
                    )
                    work[place].append(
                        model.new_optional_fixed_size_interval_var(self.start[stop], time, chosen[place], "")
                    )
            model.add(self.start[stop] >= self._ready(stop))
        for intervals in work.values():
            model.add_no_overlap(intervals)

    def _add_setups(self) -> None:
        """A machine's operations lie on one circuit, since only direct neighbours have a setup between them."""
        model, self.follows = self.model, dict[str, dict[Any, Any]]()
        for machine, changeovers in self.changeovers.items():
            self.budget.enforce()
            follows = self.follows[machine] = {pair: model.new_bool_var("") for pair in changeovers}
            nodes = {stop: index for index, stop in enumerate(b for a, b in changeovers if a is None)}
            skips = [(nodes[s], nodes[s], ~flag) for s in nodes if s for flag in self.place[s][machine]]
            model.add_circuit([(nodes[a], nodes[b], arc) for (a, b), arc in follows.items()] + skips)
            for (first, second), time in changeovers.items():
                free = self.end[first] if first else self._units(self.shop.machine_free.get(machine, 0))
                if second:
                    model.add(self.start[second] >= free + self._units(time)).only_enforce_if(follows[first, second])
                if second and not first:  # a circuit must not leave the start out
                    model.add_bool_and(~follows[None, None]).only_enforce_if(self.place[second][machine])

    def _add_trips(self) -> None:
        """A job is carried whenever its place changes, between the end of one stop and the next start."""
        model = self.model
        self.pickup = {stop: self._time() for stop in self.trips}
        self.free = {stop: self._time() for stop in self.trips}  # after the drop-off and any charge
        self.made = {stop: model.new_bool_var("") for stop in self.trips}
        self.loaded: dict[Stop, Any] = {}
        self.arrival = {stop: self._time() for stop in self.trips} if self.shop.battery else self.free
        for stop in self.trips:
            lengths = cp_model.Domain.from_values([self.drive[leg] for leg in stop.legs])
            self.loaded[stop] = model.new_int_var_from_domain(lengths, "")
            for origin, place in stop.legs:
                leg = self._origin(stop)[origin] + self.place[stop][place]
                model.add(self.loaded[stop] == self.drive[origin, place]).only_enforce_if(leg)
                model.add(self.made[stop] == int(origin != place)).only_enforce_if(leg)
            model.add(self.arrival[stop] == self.pickup[stop] + self.loaded[stop])
            model.add(self.start[stop] >= self.arrival[stop])
            model.add(self.pickup[stop] >= self._ready(stop))

    def _add_vehicle_starts(self) -> None:
        for start in self.starts:
            self.place[start], self.made[start] = {place: [] for place in start.times}, self.model.new_bool_var("")
            self.arrival[start] = self._units(self.shop.vehicle_start(start.operation)[2])
            if self.shop.battery:
                self.free[start] = self._time()

    def _choose_energy_unit(self, battery: Battery) -> tuple[int, int]:
        """Returns so many units of energy, and how many of time they take to charge. One of the two is 1."""
        self.most_spent, in_a_unit = most_spent(self.shop, self.horizon), self.unit * battery.charge_rate
        fineness = min(MOST_UNITS * in_a_unit / (self.most_spent or 1), 1 if self.is_exact else MOST_UNITS)
        energy, time = (int(fineness), 1) if fineness >= 1 else (1, math.ceil(1 / fineness))
        self.energy_unit = in_a_unit * time / energy
        return energy, min(time, 10**6)  # a charge that counts as shorter keeps the bound valid

    def _energy(self, energy: float) -> int:
        """Whatever is more than a battery can lack counts as just more."""
        return down(energy / self.energy_unit) if energy <= self.most_spent else self._energy(self.most_spent) + 1

    def _drain(self, origin: str, destination: str) -> int:
        assert self.shop.battery
        return self._energy(self.shop.battery.consumption * self.shop.travel_time(origin, destination))

    def _add_charges(self, battery: Battery) -> None:
        """After a trip a vehicle may charge, for as long as it takes to make up what it has spent."""
        model, shop = self.model, self.shop
        energy, time = self._choose_energy_unit(battery)
        most = self._energy(self.most_spent)
        self.spent = {stop: self._time(most) for stop in self.trips}  # by the drop-off
        self.spent |= {start: self._energy(shop.missing_at_start(start.operation)) for start in self.starts}
        self.hauled = {stop: self._time(most) for stop in self.trips}  # the part of that on the loaded drive
        self.charge_start = {stop: self._time() for stop in self.spent}
        intervals = [model.new_fixed_size_interval_var(0, self._units(free), "") for free in shop.pile_free]
        for stop in self.trips:
            for origin, place in stop.legs:
                leg = self._origin(stop)[origin] + self.place[stop][place]
                model.add(self.hauled[stop] == self._drain(origin, place)).only_enforce_if(leg)
            for place, flags in self.place[stop].items():
                limit = self._energy(may_spend(shop, place)) if may_spend(shop, place) >= 0 else -1
                model.add(self.spent[stop] <= limit).only_enforce_if([self.made[stop], *flags])
        for stop in self.spent:
            charges = self.charges[stop] = model.new_bool_var("")
            model.add_implication(charges, self.made[stop])
            places = [(place, flags[0] if flags else 1) for place, flags in self.place[stop].items()]
            way_back = sum(self.drive[place, battery.charger] * flag for place, flag in places)
            owed = self.spent[stop] + sum(self._drain(place, battery.charger) * flag for place, flag in places)
            start, duration = self.charge_start[stop], self._time(min(self.latest, time * (2 * most + 1) // energy))
            model.add(start >= self.arrival[stop] + way_back).only_enforce_if(charges)
            if self.empty:
                self.detours.append(self._time())
                model.add(self.detours[-1] >= way_back).only_enforce_if(charges)
            model.add(energy * (duration + 1) > time * owed).only_enforce_if(charges)
            model.add(self.free[stop] >= self.arrival[stop])
            intervals.append(model.new_optional_interval_var(start, duration, self.free[stop], charges, ""))
        if shop.scarce_piles:
            model.add_cumulative(intervals, [1] * len(intervals), shop.scarce_piles)

    def _add_routes(self) -> None:
        """Every trip that is made lies on one vehicle's route, which leaves time for the empty drives."""
        model = self.model
        nodes = {stop: index for index, stop in enumerate([None, *self.made])}
        self.arcs: dict[tuple[Stop | None, Stop | None], Any] = {}
        self.least_empty: dict[tuple[Stop | None, Stop], int] = {}
        for first, second in list_arcs(self.shop, list(self.made)):
            self.budget.enforce()
            self.arcs[first, second] = model.new_bool_var("")
            self._link(first, second)
        for stop, empty in self.empty.items():  # implied, but it bounds the cost before the routes are known
            model.add(
                empty
                >= sum(self.least_empty.get((first, stop), 0) * self.arcs.get((first, stop), 0) for first in nodes)
            )
        self.vehicles_used = sum(arc for (first, _), arc in self.arcs.items() if first is None)
        if self.trips:
            skips = [(nodes[stop], nodes[stop], ~made) for stop, made in self.made.items()]
            # One more route, with no trips, keeps the constraint valid where no trip is needed at all.
            idle = (
                [(0, len(nodes), True), (len(nodes), 0, True)]
                if all(any(a == b for a, b in s.legs) for s in self.trips)
                else []
            )
            model.add_multiple_circuit([(nodes[a], nodes[b], arc) for (a, b), arc in self.arcs.items()] + skips + idle)
            model.add(self.vehicles_used <= self.shop.vehicles)

    def _link(self, first: Stop | None, second: Stop | None) -> None:
        model, arc, battery = self.model, self.arcs[first, second], self.shop.battery
        if second is None:
            if battery and first:
                model.add_implication(arc, ~self.charges[first])
            return
        if second.vehicle is not None:
            return
        departures: list[tuple[str, Literals, Any]] = [(str(self.shop.load), [], 0)]
        if first and battery:
            charges = self.charges[first]
            departures = [(place, [*flags, ~charges], self.spent[first]) for place, flags in self.place[first].items()]
            departures.append((battery.charger, [charges], 0))
        elif first:
            departures = [(place, flags, 0) for place, flags in self.place[first].items()]
        free = self.free[first] if first else 0
        for (place, flags, spent), (origin, others) in product(departures, self._origin(second).items()):
            empty, case = self.drive[place, origin], [arc, *flags, *others]
            model.add(self.pickup[second] >= free + empty).only_enforce_if(case)
            if self.empty:
                model.add(self.empty[second] >= empty).only_enforce_if(case)
                self.least_empty[first, second] = min(empty, self.least_empty.get((first, second), empty))
            if battery:
                drain = self._drain(place, origin) + self.hauled[second]
                model.add(self.spent[second] == spent + drain).only_enforce_if(case)

    def _add_fleet_capacity(self) -> None:
        """Implied by the routes, but far quicker to refute: no more trips at once than vehicles."""
        if self.trips:
            spans = [
                self.model.new_interval_var(self.pickup[s], self.loaded[s], self.arrival[s], "") for s in self.trips
            ]
            self.fleet = self.model.new_int_var(0, self.shop.vehicles, "")
            self.model.add(self.fleet == self.vehicles_used)
            self.model.add_cumulative(spans, [1] * len(spans), self.fleet)

    def _add_objective(self) -> None:
        self.amounts = {name: self._amount(name) for name in prices_of(self.shop)}
        terms = priced(self.shop, self.amounts)
        finest = sum(term.factor * term.most for term in terms) / 10**18
        of_time = grain([term.factor for term in terms if term.most >= self.latest], finest)
        # Where the prices of counts do not fit, they alone are rounded: they have factors far smaller than the times.
        self.cost_unit = grain([term.factor for term in terms], finest) or (
            of_time / (of_time // finest) if of_time and finest else finest or 1
        )
        self.model.minimize(sum(down(term.factor / self.cost_unit) * term.value for term in terms))

    def _amount(self, name: str) -> list[Term]:
        shop, ends = self.shop, [(self.shop.jobs[stop.job], self.end[stop]) for stop in self.stops if stop.last]

        def times(values: Any, factor: float = 1.0) -> list[Term]:
            return [Term(factor * self.unit, value, self.latest) for value in values]

        def since(moment: float, *ends: Any) -> list[Any]:
            time = self._time()
            for end in ends:
                self.model.add(time >= end - up(min(moment / self.unit, self.latest)))
            return [time]

        match name:
            case "makespan":
                return times(since(0, *(end for _, end in ends)))
            case "tardiness":
                return [
                    each for job, end in ends if job.due is not None for each in times(since(job.due, end), job.weight)
                ]
            case "flow_time":
                return [each for job, end in ends for each in times(since(job.release, end), job.weight)]
            case "empty":
                return times([*self.empty.values(), *self.detours])
            case "loaded":
                return times(self.loaded.values())
            case "setup":
                return [
                    Term(time, self.follows[m][pair], 1)
                    for m, by_pair in self.changeovers.items()
                    for pair, time in by_pair.items()
                ]
            case "charge":
                return [Term(1, charges, 1) for charges in self.charges.values()]
            case "processing":
                rate = shop.prices.of_processing
                options = [(stop, place, flags) for stop in self.stops for place, flags in self.place[stop].items()]
                return [Term(rate(place) * stop.times[place], (flags or [1])[0], 1) for stop, place, flags in options]
        return [Term(1, self.fleet, shop.vehicles)] if self.trips else []

    def keep_below(self, name: str, limit: float) -> None:
        """Allow only schedules that spend less on a cost, and with data that are too fine, those that are near."""
        terms = priced(self.shop, {key: amounts if key == name else [] for key, amounts in self.amounts.items()})
        unit = unit_for([term.factor for term in terms], sum(term.factor * term.most for term in terms), 10**17)
        most = up(limit * (1 - 2 * TOLERANCE) / unit) - 1
        self.model.add(sum(down(term.factor / unit) * term.value for term in terms) <= most)

    def hint(self, solution: Solution) -> None:
        """Point the search at a known schedule's choices and times."""
        model, schedule = self.model, Schedule.model_validate(solution)
        stops = {(stop.job, stop.operation): stop for stop in self.stops}
        for step in schedule.operations:
            stop = stops[step.job, step.operation]
            model.add_hint(self.start[stop], self._units(step.start))
            for place, flags in self.place[stop].items():
                for flag in flags:
                    model.add_hint(flag, place == step.machine)
        for machine, steps in machine_work(self.shop, schedule).items():
            line = set(pairwise([None, *(stops[step[2:]] for step in in_turn(steps)), None]))
            for pair, arc in self.follows.get(machine, {}).items():
                model.add_hint(arc, pair in line)
        taken, charging = set(), set()
        for vehicle, walk in enumerate(timelines(self.shop, schedule)):
            route: list[Stop | None] = [None, *(self.starts[vehicle : vehicle + 1] if walk else [])]
            for activity in walk:
                if activity.kind == "loaded" and isinstance(trip := activity.task, Trip):
                    route.append(stops[trip.job, trip.operation])
                    model.add_hint(self.pickup[stops[trip.job, trip.operation]], self._units(trip.pickup))
                elif activity.kind == "charging":
                    charging.add(route[-1])
            taken |= set(pairwise([*route, None]))
        for pair, arc in self.arcs.items():
            model.add_hint(arc, pair in taken)
        for stop, charges in self.charges.items():
            model.add_hint(charges, stop in charging)

    def solution(self, solver: cp_model.CpSolver) -> Solution | None:
        def when(variable: Any) -> float:
            return solver.value(variable) * self.unit

        starts = {
            stop: (place, when(self.start[stop]))
            for stop in self.stops
            for place, flags in self.place[stop].items()
            if all(map(solver.boolean_value, flags))
        }
        pickups = {stop: when(self.pickup[stop]) for stop in self.trips}
        charges = {stop: when(self.charge_start[stop]) for stop, flag in self.charges.items() if solver.value(flag)}
        arcs = [pair for pair, arc in self.arcs.items() if solver.value(arc)]
        lines = [dict(pair for pair, arc in by_pair.items() if solver.value(arc)) for by_pair in self.follows.values()]
        return schedule_from(self.shop, starts, pickups, charges, arcs, lines)
