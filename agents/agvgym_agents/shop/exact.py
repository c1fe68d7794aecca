"""The shop as a constraint model, solved by CP-SAT.

Trips are the nodes of routes, one route a vehicle. Where the data are too fine for whole numbers, durations
are rounded down and limits up: the bound then still holds, and the schedule is retimed with the true data.
"""

from collections import defaultdict
from itertools import pairwise, product
from typing import Any

from ortools.sat.python import cp_model

from agvgym.core.instance import Solution
from agvgym.shop.instance import Battery, Shop
from agvgym.shop.solution import Schedule, Trip
from agvgym.shop.timeline import timelines
from agvgym_agents import cpsat
from agvgym_agents.budget import Budget, OutOfTimeError
from agvgym_agents.integers import common_scale, down, fraction, up
from agvgym_agents.options import Count
from agvgym_agents.proving import TOO_LARGE, UNBUILT, best_of
from agvgym_agents.result import Finding
from agvgym_agents.shop import search
from agvgym_agents.shop.stops import (
    Stop,
    horizon,
    list_arcs,
    list_stops,
    schedule_from,
    simple_bound,
    vehicle_starts,
    with_trips,
)

_MOST_LEGS = 700  # the model has a constraint for each pair of them
Literals = list[Any]  # all of which must hold; none stands for true


def solve(shop: Shop, budget: Budget, *, threads: Count = 1) -> Finding:
    legs = sum(len(stop.times) for stop in with_trips(shop, list_stops(shop)))
    if legs > _MOST_LEGS:
        return Finding(search.solve(shop, budget).solution, simple_bound(shop), note=TOO_LARGE)
    steps = len(list_stops(shop))
    enough = 40 * steps**4 if shop.vehicles else 20 * steps**2  # on a small shop, far less than its share of the time
    incumbent = search.solve(shop, budget.part(0.3), iterations=enough if enough < 10**7 else None).solution
    try:
        model = _Model(shop, horizon(shop, incumbent), budget.part(0.5))
    except OutOfTimeError:
        return Finding(incumbent, simple_bound(shop), note=UNBUILT)
    if incumbent:
        model.hint(incumbent)
    solver, bound = cpsat.run(model.model, budget, threads, linearization_level=0)
    return best_of(shop, [incumbent, model.solution(solver) if solver else None], [simple_bound(shop), bound])


class _Model:
    def __init__(self, shop: Shop, latest: float, budget: Budget) -> None:
        self.shop, self.budget, self.model = shop, budget, cp_model.CpModel()
        self.stops = list_stops(shop)
        self.trips = with_trips(shop, self.stops)
        self.starts = vehicle_starts(shop)
        self._choose_scale(latest)
        self.charges: dict[Stop, Any] = {}
        self._add_operations()
        self._add_trips()
        self._add_vehicle_starts()
        if shop.battery:
            self._add_charges(shop.battery)
        self._add_routes()
        self._add_fleet_capacity()
        self._add_objective()

    def _choose_scale(self, latest: float) -> None:
        shop, battery = self.shop, self.shop.battery
        drives = {time for row in shop.travel or () for time in row}
        times = {time for stop in self.stops for time in stop.times.values()}
        times |= {job.due for job in shop.jobs if job.due is not None and shop.tardiness_cost}
        times |= {job.release for job in shop.jobs} | {*shop.machine_free.values(), *shop.pile_free}
        times |= {state.free for state in shop.vehicle_states}
        drives |= {self._driven_before(start) for start in self.starts}
        self.charge_ratio = fraction(battery.consumption) / fraction(battery.charge_rate) if battery else fraction(0)
        charges = {float(fraction(time) * self.charge_ratio) for time in drives}
        self.scale = common_scale(drives | times | charges, finest=10 ** max(11 - len(str(up(latest))), 0))
        self.latest = up(latest * self.scale)
        self.drive = {
            pair: self._units(shop.travel_time(*pair)) for pair in product(shop.locations, repeat=2) if shop.travel
        }

    def _driven_before(self, start: Stop) -> float:
        """The driving that would have brought a full battery down to a vehicle's first level."""
        battery, level = self.shop.battery, self.shop.vehicle_start(start.operation)[1]
        if not battery or not battery.consumption:
            return 0.0
        return float((fraction(battery.capacity) - fraction(level)) / fraction(battery.consumption))

    def _units(self, time: float) -> int:
        return down(time * self.scale)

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

    def _add_charges(self, battery: Battery) -> None:
        """After a trip a vehicle may charge, for as long as it has driven since it was last full."""
        model = self.model
        usable = battery.capacity - battery.reserve
        most = self._units(usable / battery.consumption) if battery.consumption else 3 * self.latest
        ratio = self.charge_ratio
        if max(ratio.numerator, ratio.denominator) > 10**6:
            ratio = fraction(down(float(ratio) * 10**6)) / 10**6
        self.driven = {stop: self._time(most) for stop in self.trips}  # by the drop-off
        self.driven |= {start: self._units(self._driven_before(start)) for start in self.starts}
        self.charge_start = {stop: self._time() for stop in self.driven}
        intervals = [model.new_fixed_size_interval_var(0, self._units(free), "") for free in self.shop.pile_free]
        for stop in self.driven:
            charges = self.charges[stop] = model.new_bool_var("")
            model.add_implication(charges, self.made[stop])
            way_back = sum(
                self.drive[place, battery.charger] * (flags[0] if flags else 1)
                for place, flags in self.place[stop].items()
            )
            if stop.vehicle is None:
                model.add(self.driven[stop] + way_back <= most).only_enforce_if(self.made[stop])
            start, duration = self.charge_start[stop], self._time()
            model.add(start >= self.arrival[stop] + way_back).only_enforce_if(charges)
            owed = ratio.numerator * (self.driven[stop] + way_back)
            model.add(ratio.denominator * (duration + 1) > owed).only_enforce_if(charges)
            model.add(self.free[stop] >= self.arrival[stop])
            intervals.append(model.new_optional_interval_var(start, duration, self.free[stop], charges, ""))
        if self.shop.scarce_piles:
            model.add_cumulative(intervals, [1] * len(intervals), self.shop.scarce_piles)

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
            departures = [(place, [*flags, ~charges], self.driven[first]) for place, flags in self.place[first].items()]
            departures.append((battery.charger, [charges], 0))
        elif first:
            departures = [(place, flags, 0) for place, flags in self.place[first].items()]
        free = self.free[first] if first else 0
        for (place, flags, driven), (origin, others) in product(departures, self._origin(second).items()):
            empty, case = self.drive[place, origin], [arc, *flags, *others]
            model.add(self.pickup[second] >= free + empty).only_enforce_if(case)
            if battery:
                model.add(self.driven[second] == driven + empty + self.loaded[second]).only_enforce_if(case)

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
                    model.add(tardiness[-1] >= self.end[stop] - min(up(due * self.scale), self.latest))
        time_cost = shop.makespan_weight / self.scale * makespan + shop.tardiness_cost / self.scale * sum(tardiness)
        model.minimize(time_cost + (shop.vehicle_price * self.fleet if self.trips else 0))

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
            return solver.value(variable) / self.scale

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
