"""The shop as a mixed-integer linear programme: pairwise orders on machines and piles, routes for vehicles."""

from functools import partial
from itertools import combinations
from typing import Any

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from agvgym.core.data.instance import Solution
from agvgym.shop.problem.instance import Battery, Shop
from agvgym_agents.solvers.shop import rules
from agvgym_agents.solvers.shop.exact.objective import Term, priced, prices_of
from agvgym_agents.solvers.shop.exact.stops import (
    Stop,
    horizon,
    list_arcs,
    list_changeovers,
    list_stops,
    may_spend,
    most_spent,
    schedule_from,
    simple_bound,
    vehicle_starts,
    with_trips,
)
from agvgym_agents.solvers.shop.search.solver import search
from agvgym_agents.solving.budget import Budget
from agvgym_agents.solving.options import with_options_of
from agvgym_agents.solving.result import Finding
from agvgym_agents.toolbox.mathopt import Formulation, MilpOptions, Values, prove


@with_options_of(MilpOptions)
def solve(shop: Shop, budget: Budget, **options: Any) -> Finding:
    """The best rule's schedule gives the big M, and is the answer if the solver finds nothing better."""
    incumbent = rules.solve("balanced", shop, budget).solution
    build, start = partial(_Model, shop, horizon(shop, incumbent)), Finding(incumbent, simple_bound(shop))
    short_search = partial(search, shop, iterations=min(20 * len(list_stops(shop)) ** 4, 10**6))
    return prove(shop, build, short_search, start, budget, MilpOptions(**options))


class _Model(Formulation):
    def __init__(self, shop: Shop, latest: float, budget: Budget) -> None:
        super().__init__(budget)
        self.shop, self.latest = shop, latest
        self.longest_drive = self._cut(max(map(max, shop.travel or [[0.0]])))
        self.stops = list_stops(shop)
        self.trips = with_trips(shop, self.stops)
        self.charges: dict[Stop, Any] = {}
        self.empty = {stop: self._time("empty", stop) for stop in self.trips if shop.prices.empty}
        self.detours: list[Any] = []  # to the charger
        self._add_operations()
        self._add_machine_order()
        self._add_setups()
        self._add_trips()
        self._add_vehicle_starts()
        self._add_routes()
        if shop.battery:
            self._add_charges(shop.battery)
            self._add_piles()
        self._add_empty_drives()
        self._add_objective()

    def _cut(self, time: float) -> float:
        """Whatever ends after the horizon needs no larger number to say so."""
        return min(time, self.latest)

    def _drive(self, origin: str, destination: str) -> float:
        return self._cut(self.shop.travel_time(origin, destination))

    def _time(self, kind: str, stop: Stop) -> mathopt.Variable:
        return self.number(f"{kind}_{_tag(stop)}", self.latest)

    def _add_operations(self) -> None:
        """Each stop is made at one place, after the job's previous stop."""
        self.start = {stop: self._time("start", stop) for stop in self.stops}
        self.place = {stop: self.one_of(f"place_{_tag(stop)}", stop.times) for stop in self.stops}
        self.end = {
            stop: self.start[stop]
            + fast_sum(self._cut(time) * self.place[stop][place] for place, time in stop.times.items())
            for stop in self.stops
        }
        for stop in self.stops:
            self.require(self.start[stop] >= self._ready(stop))
            if self.shop.machine_free and not stop.unloads:
                frees = (self._cut(self.shop.machine_free.get(place, 0)) * at for place, at in self.place[stop].items())
                self.require(self.start[stop] >= fast_sum(frees))

    def _ready(self, stop: Stop) -> Any:
        return self.end[stop.previous] if stop.previous else self.shop.jobs[stop.job].release

    def _add_machine_order(self) -> None:
        """Of two operations on one machine, one ends before the other starts."""
        for a, b in combinations([stop for stop in self.stops if not stop.unloads], 2):
            shared = [machine for machine in a.times if machine in b.times]
            if a.job != b.job and shared:
                before = self.binary(f"before_{_tag(a, b)}")
                for machine in shared:
                    both = self.place[a][machine], self.place[b][machine]
                    self.order(self.end[a], self.start[b], self.latest, before, *both)
                    self.order(self.end[b], self.start[a], self.latest, 1 - before, *both)

    def _add_setups(self) -> None:
        """On a machine with setups, every operation has one directly before it, or none, and one after."""
        self.changeovers, self.follows = list_changeovers(self.shop, self.stops), dict[str, dict[Any, Any]]()
        for number, (machine, changeovers) in enumerate(self.changeovers.items()):
            follows = self.follows[machine] = {
                pair: self.binary(f"then_{number}_{_tag(*pair)}") for pair in changeovers
            }
            nodes = [second for first, second in changeovers if first is None]
            for stop in nodes:
                is_there = self.place[stop][machine] if stop else 1
                self.require(fast_sum(follows.get((other, stop), 0) for other in nodes) == is_there)
                self.require(fast_sum(follows.get((stop, other), 0) for other in nodes) == is_there)
            for (first, second), time in changeovers.items():
                free = self.end[first] if first else self._cut(self.shop.machine_free.get(machine, 0))
                if second:
                    self.order(free + self._cut(time), self.start[second], 2 * self.latest, follows[first, second])
            if any(stop and stop.times[machine] <= 1e-5 * self.latest for stop in nodes):
                self._rule_out_loops(f"turn_{number}", follows)

    def _rule_out_loops(self, name: str, arcs: dict[Any, Any]) -> None:
        """Time does that, unless a loop would take next to none."""
        stops = dict.fromkeys(stop for pair in arcs for stop in pair if stop)
        rank = {stop: self.number(f"{name}_{_tag(stop)}", len(stops) + 1) for stop in stops}
        for (a, b), arc in arcs.items():
            if a and b:
                self.order(rank[a] + 1, rank[b], len(stops) + 2, arc)

    def _add_trips(self) -> None:
        """A job is carried whenever its place changes, between the end of one stop and the next start."""
        self.pickup = {stop: self._time("pickup", stop) for stop in self.trips}
        self.origin = {s: self.place[s.previous] if s.previous else {s.origins[0]: 1} for s in self.trips}
        self.loaded = {}
        self.made: dict[Stop, Any] = {}
        for stop in self.trips:
            legs = {leg: self.number(f"leg_{_tag(stop)}_{index}", 1) for index, leg in enumerate(stop.legs)}
            for side, places in enumerate((self.origin[stop], self.place[stop])):
                for place, chosen in places.items():
                    self.require(fast_sum(used for leg, used in legs.items() if leg[side] == place) == chosen)
            self.loaded[stop] = fast_sum(self._drive(*leg) * used for leg, used in legs.items())
            self.made[stop] = fast_sum(used for (origin, place), used in legs.items() if origin != place)
            self.require(self.start[stop] >= self.pickup[stop] + self.loaded[stop])
            self.require(self.pickup[stop] >= self._ready(stop))
        self.dropped: dict[Stop, Any] = {stop: self.pickup[stop] + self.loaded[stop] for stop in self.trips}

    def _add_vehicle_starts(self) -> None:
        for start in vehicle_starts(self.shop):
            self.place[start], self.made[start] = dict.fromkeys(start.times, 1), self.binary(f"used_{_tag(start)}")
            self.dropped[start] = self._cut(self.shop.vehicle_start(start.operation)[2])

    def _add_routes(self) -> None:
        """Every trip that is made has one trip before it on its vehicle, or none, and one after."""
        nodes = [None, *self.made]
        self.arcs = {pair: self.binary(f"next_{_tag(*pair)}") for pair in list_arcs(self.shop, list(self.made))}
        for stop in self.made:
            self.require(fast_sum(self.arcs.get((other, stop), 0) for other in nodes) == self.made[stop])
            self.require(fast_sum(self.arcs.get((stop, other), 0) for other in nodes) == self.made[stop])
        self.vehicles_used = fast_sum(self.arcs.get((None, stop), 0) for stop in self.made)
        if self.trips:
            self.require(self.vehicles_used <= self.shop.vehicles)
        if any(a != b and self._drive(a, b) <= 1e-5 * self.latest for stop in self.trips for a, b in stop.legs):
            self._rule_out_loops("rank", self.arcs)

    def _add_charges(self, battery: Battery) -> None:
        """After a trip a vehicle may charge, for as long as it takes to make up what it has spent."""
        self.most_spent = most = most_spent(self.shop, self.latest)
        self.spent = {stop: self.number(f"spent_{_tag(stop)}", most) for stop in self.made}
        self.charge_start = {stop: self._time("charge_start", stop) for stop in self.made}
        self.charge_end = {stop: self._time("charge_end", stop) for stop in self.made}
        self.owed = {}
        for stop in self.made:
            charges = self.charges[stop] = self.binary(f"charges_{_tag(stop)}")
            self.require(charges <= self.made[stop] - self.arcs.get((stop, None), 0))
            places = self.place[stop].items()
            if stop.vehicle is not None:
                self.require(self.spent[stop] >= self.shop.missing_at_start(stop.vehicle))
            if stop.vehicle is None:
                for place, at in places:
                    if (limit := may_spend(self.shop, place)) < 0:
                        self.require(self.made[stop] + at <= 1)
                    elif limit < most:
                        self.order(self.spent[stop], limit, most - limit, self.made[stop], at)
            way_back = fast_sum(self._drive(place, battery.charger) * at for place, at in places)
            self.order(
                self.dropped[stop] + way_back, self.charge_start[stop], self.latest + self.longest_drive, charges
            )
            if self.empty:
                self.detours.append(self._time("detour", stop))
                self.order(way_back, self.detours[-1], self.longest_drive, charges)
            self.owed[stop] = self.spent[stop] + battery.consumption * way_back
            longest = self._most_energy(1) / battery.charge_rate
            end = self.charge_start[stop] + self.owed[stop] / battery.charge_rate
            self.order(end, self.charge_end[stop], self.latest + longest, charges)

    def _most_energy(self, drives: int) -> float:
        """The most that a battery can lack after so many more drives."""
        assert self.shop.battery
        return self.most_spent + drives * self.shop.battery.consumption * self.longest_drive

    def _add_piles(self) -> None:
        """Each charge that takes any time takes a pile, and of two on one pile, one ends before the other starts."""
        if not self.shop.scarce_piles:
            return
        piles = {
            s: [self.binary(f"pile_{_tag(s)}_{pile}") for pile in range(self.shop.scarce_piles)] for s in self.made
        }
        for stop in self.made:
            self.require(fast_sum(piles[stop]) <= self.charges[stop])
            self.order(self.owed[stop], 0, self._most_energy(1), self.charges[stop] - fast_sum(piles[stop]))
            self.require(
                self.charge_start[stop]
                >= fast_sum(self._cut(free) * pile for free, pile in zip(self.shop.pile_free, piles[stop]))
            )
        for a, b in combinations(self.made, 2):
            before = self.binary(f"charges_before_{_tag(a, b)}")
            for both in zip(piles[a], piles[b]):
                self.order(self.charge_end[a], self.charge_start[b], self.latest, before, *both)
                self.order(self.charge_end[b], self.charge_start[a], self.latest, 1 - before, *both)

    def _add_empty_drives(self) -> None:
        """A vehicle drives to each pickup from the load station, from its last drop-off or from the charger."""
        for (a, b), arc in self.arcs.items():
            if b is None or b.vehicle is not None:
                continue
            if a is None:
                self._approach(b, str(self.shop.load), 0, 0, [arc])
                continue
            dropped = self.dropped[a]
            for place, chosen in self.place[a].items():
                if self.shop.battery:
                    self._approach(b, place, dropped, self.spent[a], [arc, chosen, 1 - self.charges[a]])
                else:
                    self._approach(b, place, dropped, 0, [arc, chosen])
            if self.shop.battery:
                self._approach(b, self.shop.battery.charger, self.charge_end[a], 0, [arc, self.charges[a]])

    def _approach(self, stop: Stop, place: str, free: Any, spent: Any, case: list[Any]) -> None:
        empty = fast_sum(self._drive(place, origin) * at for origin, at in self.origin[stop].items())
        self.order(free + empty, self.pickup[stop], self.latest + self.longest_drive, *case)
        if self.empty:
            self.order(empty, self.empty[stop], self.longest_drive, *case)
        if self.shop.battery:
            drain = self.shop.battery.consumption * (empty + self.loaded[stop])
            self.order(spent + drain, self.spent[stop], self._most_energy(2), *case)

    def _add_objective(self) -> None:
        terms = priced(self.shop, {name: self._amount(name) for name in prices_of(self.shop)})
        self.model.minimize(fast_sum(term.factor * term.value for term in terms))

    def _amount(self, name: str) -> list[Term]:
        shop, lasts = self.shop, [(self.shop.jobs[stop.job], stop) for stop in self.stops if stop.last]

        def since(moment: float, stop: Stop) -> Any:
            time = self._time(name, stop)
            self.require(time >= self.end[stop] - self._cut(moment))
            return time

        match name:
            case "makespan":
                parts = [(1.0, self._makespan())]
            case "tardiness":
                parts = [(job.weight, since(job.due, stop)) for job, stop in lasts if job.due is not None]
            case "flow_time":
                parts = [(job.weight, since(job.release, stop)) for job, stop in lasts]
            case "setup":
                parts = [
                    (time, self.follows[m][pair])
                    for m, by_pair in self.changeovers.items()
                    for pair, time in by_pair.items()
                ]
            case "processing":
                rate = shop.prices.of_processing
                parts = [(rate(place) * s.times[place], at) for s in self.stops for place, at in self.place[s].items()]
            case _:
                sums = {"empty": [*self.empty.values(), *self.detours], "loaded": self.loaded.values()}
                sums |= {"charge": self.charges.values(), "vehicles": [self.vehicles_used]}
                parts = [(1.0, value) for value in sums[name]]
        return [Term(factor, value, self.latest) for factor, value in parts]

    def _makespan(self) -> mathopt.Variable:
        makespan = self.number("makespan", self.latest)
        for stop in self.stops:
            if stop.last:
                self.require(makespan >= self.end[stop])
        for machine in self.shop.machines:  # implied, but it lifts the relaxation
            work = (self._cut(s.times[machine]) * self.place[s][machine] for s in self.stops if machine in s.times)
            self.require(makespan >= fast_sum(work))
        return makespan

    def solution(self, values: Values) -> Solution | None:
        starts = {stop: (self.chosen(self.place[stop], values), values[self.start[stop]]) for stop in self.stops}
        pickups = {stop: values[self.pickup[stop]] for stop in self.trips}
        charges = {stop: values[self.charge_start[stop]] for stop, flag in self.charges.items() if values[flag] > 0.5}
        arcs = [pair for pair, arc in self.arcs.items() if values[arc] > 0.5]
        lines = [dict(pair for pair, arc in by_pair.items() if values[arc] > 0.5) for by_pair in self.follows.values()]
        return schedule_from(self.shop, starts, pickups, charges, arcs, lines)


def _tag(*stops: Stop | None) -> str:
    return "_".join(
        "depot" if not s else f"j{s.job}o{s.operation}" if s.vehicle is None else f"v{s.vehicle}" for s in stops
    )
