"""The shop as a mixed-integer linear programme: pairwise orders on machines and piles, routes for vehicles."""

from functools import partial
from itertools import combinations, product
from typing import Any

from ortools.math_opt.python import mathopt
from ortools.math_opt.python.mathopt import fast_sum

from agvgym.core.data.instance import Solution
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.parts import Battery, Vehicle
from agvgym_agents.solvers.shop import rules
from agvgym_agents.solvers.shop.exact.objective import Term, priced, prices_of
from agvgym_agents.solvers.shop.exact.stops import (
    Stop,
    horizon,
    list_arcs,
    list_changeovers,
    list_stops,
    schedule_from,
    simple_bound,
    vehicle_starts,
    with_trips,
)
from agvgym_agents.solvers.shop.exact.vehicles import (
    Goal,
    counts_empty_drives,
    goals_after,
    is_liftable,
    kinds_for,
    least_owed,
    may_spend,
    most_spent,
    price_share,
    twins,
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
        self.longest_drive = self._cut(shop.longest_drive)
        self.stops = list_stops(shop)
        self.trips, self.starts = with_trips(shop, self.stops), vehicle_starts(shop)
        self.charges: dict[Stop, Any] = {}
        self.goals: dict[Stop, dict[Goal, Any]] = {}
        self.empty = {stop: self._time("empty", stop) for stop in self.trips if counts_empty_drives(shop)}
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

    def _drive(self, kind: Vehicle, origin: str, destination: str) -> float:
        return self._cut(self.shop.driving_time(kind, origin, destination))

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
        self.kind: dict[Stop, dict[Vehicle, Any]] = {}
        self.ways: dict[Stop, dict[tuple[Vehicle, str, str], Any]] = {}  # by kind, origin and destination
        self.loaded, self.made, self.dropped = dict[Stop, Any](), dict[Stop, Any](), dict[Stop, Any]()
        for stop in self.trips:
            kinds = kinds_for(self.shop, stop)
            self.kind[stop] = self.one_of(f"kind_{_tag(stop)}", kinds) if len(kinds) > 1 else {kinds[0]: 1}
            ways = [(kind, *leg) for kind in kinds for leg in stop.legs]
            used = self.ways[stop] = {
                way: self.number(f"leg_{_tag(stop)}_{index}", 1) for index, way in enumerate(ways)
            }
            choices: list[dict[Any, Any]] = [self.kind[stop], self.origin[stop], self.place[stop]]
            for side, choice in enumerate(choices):
                for key, chosen in choice.items():
                    self.require(fast_sum(used[way] for way in ways if way[side] == key) == chosen)
            self.loaded[stop] = fast_sum(self._drive(*way) * used[way] for way in ways)
            self.made[stop] = fast_sum(used[way] for way in ways if way[1] != way[2])
            self.dropped[stop] = (
                self.pickup[stop] + self.loaded[stop] + self._cut(2 * self.shop.handling) * self.made[stop]
            )
            self.require(self.start[stop] >= self.dropped[stop])
            self.require(self.pickup[stop] >= self._ready(stop))
            if not is_liftable(self.shop, stop):
                self.require(self.made[stop] <= 0)

    def _add_vehicle_starts(self) -> None:
        for start in self.starts:
            (place, _, free), kind = self.shop.vehicle_start(start.operation), self.shop.vehicle(start.operation)
            self.place[start], self.kind[start], self.ways[start] = {place: 1}, {kind: 1}, {(kind, place, place): 1}
            self.made[start], self.dropped[start] = self.binary(f"used_{_tag(start)}"), self._cut(free)
        for first, second in twins(self.shop, self.starts):
            self.require(self.made[second] <= self.made[first])

    def _add_routes(self) -> None:
        """Every trip that is made has one trip before it on its vehicle, or none, and one after."""
        nodes = [None, *self.made]
        self.arcs = {pair: self.binary(f"next_{_tag(*pair)}") for pair in list_arcs(self.shop, list(self.made))}
        for stop in self.made:
            self.require(fast_sum(self.arcs.get((other, stop), 0) for other in nodes) == self.made[stop])
            self.require(fast_sum(self.arcs.get((stop, other), 0) for other in nodes) == self.made[stop])
        for (a, b), arc in self.arcs.items():
            if a and b and len(self.shop.kinds) > 1:
                for kind, is_kind in self.kind[a].items():
                    self.require(arc + is_kind <= 1 + self.kind[b].get(kind, 0))
        self.vehicles_used = fast_sum(self.arcs.get((None, stop), 0) for stop in self.made)
        if self.trips:
            self.require(self.vehicles_used <= self.shop.fleet_size)
        drives = (self._drive(*way) for stop in self.trips for way in self.ways[stop] if way[1] != way[2])
        if any(drive <= 1e-5 * self.latest for drive in drives):
            self._rule_out_loops("rank", self.arcs)

    def _add_charges(self, battery: Battery) -> None:
        """After a trip a vehicle may charge, for as long as it takes to reach the chosen level."""
        self.most_spent = most_spent(self.shop, self.latest)
        self.spent = {stop: self.number(f"spent_{_tag(stop)}", self.most_spent) for stop in self.made}
        self.charge_start = {stop: self._time("charge_start", stop) for stop in self.made}
        self.charge_end = {stop: self._time("charge_end", stop) for stop in self.made}
        self.gain, self.missing = dict[Stop, Any](), dict[Stop, Any]()  # by the charge, and after it
        for stop in self.made:
            charges = self.charges[stop] = self.binary(f"charges_{_tag(stop)}")
            self.require(charges <= self.made[stop] - self.arcs.get((stop, None), 0))
            self._add_range(stop)
            ways = self.ways[stop].items()
            way_back = fast_sum(self._drive(kind, place, battery.charger) * used for (kind, _, place), used in ways)
            self.order(
                self.dropped[stop] + way_back, self.charge_start[stop], self.latest + self.longest_drive, charges
            )
            if self.empty:
                self.detours.append(self._time("detour", stop))
                self.order(way_back, self.detours[-1], self.longest_drive, charges)
            self._add_goals(stop, self.spent[stop] + self.shop.power() * way_back)
            longest = self._most_energy(1) / battery.charge_rate
            end = self.charge_start[stop] + self.gain[stop] / battery.charge_rate
            self.order(end, self.charge_end[stop], self.latest + longest, charges)

    def _add_range(self, stop: Stop) -> None:
        """After its trip the vehicle can still reach the charger."""
        if stop.vehicle is not None:
            self.require(self.spent[stop] == self.shop.missing_at_start(stop.vehicle))
            return
        for (kind, is_kind), (place, at) in product(self.kind[stop].items(), self.place[stop].items()):
            if (limit := may_spend(self.shop, kind, place)) < 0:
                self.require(self.made[stop] + at + is_kind <= 2)
            elif limit < self.most_spent:
                self.order(self.spent[stop], limit, self.most_spent - limit, self.made[stop], at, is_kind)

    def _add_goals(self, stop: Stop, owed: Any) -> None:
        """A charge ends at one level, which is not below the battery's."""
        goals = [goal for goal in goals_after(self.shop, stop) if least_owed(self.shop, goal) <= self._most_energy(1)]
        flags = self.goals[stop] = dict.fromkeys(goals, self.charges[stop])
        if len(goals) != 1:
            flags |= {goal: self.binary(f"level_{_tag(stop)}_{index}") for index, goal in enumerate(goals)}
            self.require(fast_sum(flags.values()) == self.charges[stop])
        for goal, flag in flags.items():
            if goal.kind:
                self.require(flag <= self.kind[stop][goal.kind])
                self.require(owed >= least_owed(self.shop, goal) * flag)
        self.missing[stop] = fast_sum(goal.missing * flag for goal, flag in flags.items())
        self.gain[stop] = owed - self.missing[stop]

    def _most_energy(self, drives: int) -> float:
        """The most that a battery can lack after so many more drives."""
        return self.most_spent + drives * self.shop.greatest_power * self.longest_drive

    def _add_piles(self) -> None:
        """Each charge that takes any time takes a pile, and of two on one pile, one ends before the other starts."""
        if not self.shop.scarce_piles:
            return
        piles = {
            s: [self.binary(f"pile_{_tag(s)}_{pile}") for pile in range(self.shop.scarce_piles)] for s in self.made
        }
        for stop in self.made:
            self.require(fast_sum(piles[stop]) <= self.charges[stop])
            self.order(self.gain[stop], 0, self._most_energy(1), self.charges[stop] - fast_sum(piles[stop]))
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
                self._approach(
                    b, self.shop.battery.charger, self.charge_end[a], self.missing[a], [arc, self.charges[a]]
                )

    def _approach(self, stop: Stop, place: str, free: Any, spent: Any, case: list[Any]) -> None:
        shop, ways = self.shop, self.ways[stop].items()
        empty = fast_sum(self._drive(kind, place, origin) * used for (kind, origin, _), used in ways)
        self.order(free + empty, self.pickup[stop], self.latest + self.longest_drive, *case)
        if self.empty:
            self.order(empty, self.empty[stop], self.longest_drive, *case)
        if shop.battery:
            after = spent + shop.power() * empty + shop.power(shop.jobs[stop.job].mass) * self.loaded[stop]
            self.order(after, self.spent[stop], self._most_energy(3), *case)
            if shop.battery.levels[0] < 1:  # or else a battery could pass for low enough to charge to a level
                self.order(self.spent[stop], after, self.most_spent, *case)

    def _add_objective(self) -> None:
        terms = priced(self.shop, {name: self._amount(name) for name in prices_of(self.shop)})
        self.model.minimize(fast_sum(term.factor * term.value for term in terms))

    def _amount(self, name: str) -> list[Term]:
        shop, lasts = self.shop, [(self.shop.jobs[stop.job], stop) for stop in self.stops if stop.last]
        empty_drives = [*self.empty.values(), *self.detours]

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
            case "energy":
                parts = [(shop.power(shop.jobs[stop.job].mass), loaded) for stop, loaded in self.loaded.items()]
                parts += [(shop.power(), drive) for drive in empty_drives]
            case "vehicles" if self.starts:
                parts = [(price_share(shop, start), self.made[start]) for start in self.starts]
            case _:
                sums = {"empty": empty_drives, "loaded": self.loaded.values()}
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
        charges = {
            stop: (values[self.charge_start[stop]], self.chosen(self.goals[stop], values).level)
            for stop, flag in self.charges.items()
            if values[flag] > 0.5
        }
        arcs = [pair for pair, arc in self.arcs.items() if values[arc] > 0.5]
        lines = [dict(pair for pair, arc in by_pair.items() if values[arc] > 0.5) for by_pair in self.follows.values()]
        return schedule_from(self.shop, starts, pickups, charges, arcs, lines)


def _tag(*stops: Stop | None) -> str:
    return "_".join(
        "depot" if not s else f"j{s.job}o{s.operation}" if s.vehicle is None else f"v{s.vehicle}" for s in stops
    )
