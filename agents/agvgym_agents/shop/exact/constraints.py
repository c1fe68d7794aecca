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
from agvgym.shop.problem.instance import Battery, Shop
from agvgym.shop.problem.solution import Schedule, Trip
from agvgym.shop.problem.timeline import timelines
from agvgym_agents.shop.exact.stops import (
    Stop,
    list_arcs,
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
        self.starts = vehicle_starts(shop)
        self._choose_unit(latest)
        self.charges: dict[Stop, Any] = {}
        self._add_operations()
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
        times |= {job.due for job in shop.jobs if job.due is not None and shop.tardiness_cost}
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
        for first, second in list_arcs(self.shop, list(self.made)):
            self.budget.enforce()
            self.arcs[first, second] = model.new_bool_var("")
            self._link(first, second)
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
        shop, model = self.shop, self.model
        makespan, tardiness = self._time(), []
        for stop in self.stops:
            if stop.last:
                model.add(makespan >= self.end[stop])
                if (due := shop.jobs[stop.job].due) is not None and shop.tardiness_cost:
                    tardiness.append(self._time())
                    model.add(tardiness[-1] >= self.end[stop] - up(min(due / self.unit, self.latest)))
        price = shop.vehicle_price if self.trips else 0.0
        weights = shop.makespan_weight * self.unit, shop.tardiness_cost * self.unit * bool(tardiness), price
        dearest = self.latest * (weights[0] + weights[1] * len(tardiness)) + price * shop.vehicles
        finest, of_time = dearest / 10**18, grain(weights[:2], dearest / 10**18)
        # Where the price does not fit, it alone is rounded: it has a factor far smaller than the times.
        self.cost_unit = grain(weights, finest) or (
            of_time / (of_time // finest) if of_time and finest else finest or 1
        )
        terms = makespan, sum(tardiness), self.fleet if self.trips else 0
        model.minimize(sum(down(weight / self.cost_unit) * term for weight, term in zip(weights, terms) if weight))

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
        return schedule_from(self.shop, starts, pickups, charges, arcs)
