"""The routes: every trip that is made lies on one vehicle's, which leaves time for the empty drives."""

from itertools import product
from typing import Any

from agvgym_agents.solvers.shop.exact.constraints.batteries import Batteries
from agvgym_agents.solvers.shop.exact.constraints.frame import Frame, Literals
from agvgym_agents.solvers.shop.exact.constraints.trips import Trips
from agvgym_agents.solvers.shop.exact.stops import Stop, list_arcs
from agvgym_agents.solvers.shop.exact.vehicles import counts_empty_drives, twins


class Routes:
    def __init__(self, frame: Frame, trips: Trips, batteries: Batteries | None) -> None:
        self.frame, self.trips, self.batteries = frame, trips, batteries
        self.empty = {stop: frame.number() for stop in frame.trips if counts_empty_drives(frame.shop)}  # to its pickup
        self.arcs: dict[tuple[Stop | None, Stop | None], Any] = {}
        self._least_empty: dict[tuple[Stop | None, Stop], int] = {}
        for first, second in list_arcs(frame.shop, list(trips.made)):
            frame.budget.enforce()
            self.arcs[first, second] = frame.flag()
            self._link(first, second)
        self.fleet = frame.number(frame.shop.fleet_size)
        frame.model.add(self.fleet == sum(arc for (first, _), arc in self.arcs.items() if first is None))
        if frame.trips:
            self._add_circuits()
            self._add_implied()

    def _add_circuits(self) -> None:
        nodes = {stop: index for index, stop in enumerate([None, *self.trips.made])}
        arcs = [(nodes[a], nodes[b], arc) for (a, b), arc in self.arcs.items()]
        arcs += [(nodes[stop], nodes[stop], ~made) for stop, made in self.trips.made.items()]
        # One more route, with no trips, keeps the constraint valid where no trip is needed at all.
        if all(any(a == b for a, b in stop.legs) for stop in self.frame.trips):
            arcs += [(0, len(nodes), True), (len(nodes), 0, True)]
        self.frame.model.add_multiple_circuit(arcs)

    def _link(self, first: Stop | None, second: Stop | None) -> None:
        frame, model, trips, batteries = self.frame, self.frame.model, self.trips, self.batteries
        arc = self.arcs[first, second]
        if second is None:
            if batteries and first:
                model.add_implication(arc, ~batteries.charges[first])
            return
        if second.vehicle is not None:
            return
        if first:
            for kind, is_kind in trips.kind[first].items():
                model.add_bool_and(trips.kind[second].get(kind, [False])).only_enforce_if([arc, *is_kind])
        free = (batteries.free if batteries else trips.arrival)[first] if first else 0
        cases = product(trips.kind[second].items(), self._departures(first), trips.machines.origin(second).items())
        for (kind, is_kind), (place, flags, spent), (origin, is_there) in cases:
            empty, case = frame.drive[kind, place, origin], [arc, *is_kind, *flags, *is_there]
            model.add(trips.pickup[second] >= free + empty).only_enforce_if(case)
            if self.empty:
                model.add(self.empty[second] >= empty).only_enforce_if(case)
                self._least_empty[first, second] = min(empty, self._least_empty.get((first, second), empty))
            if batteries:
                drain = batteries.drain((kind, place, origin)) + batteries.hauled[second]
                model.add(batteries.spent[second] == spent + drain).only_enforce_if(case)

    def _departures(self, stop: Stop | None) -> list[tuple[str, Literals, Any]]:
        """Where a vehicle may set off from after a trip, in which case, and what its battery then lacks."""
        if stop is None:
            return [(str(self.frame.shop.load), [], 0)]
        places, batteries = self.trips.machines.place[stop].items(), self.batteries
        if not batteries:
            return [(place, flags, 0) for place, flags in places]
        charges = batteries.charges[stop]
        direct = [(place, [*flags, ~charges], batteries.spent[stop]) for place, flags in places]
        return [*direct, (batteries.charger, [charges], batteries.missing_after_charge(stop))]

    def _add_implied(self) -> None:
        """These follow from the routes, but prune long before the routes are known."""
        frame, model, trips = self.frame, self.frame.model, self.trips
        for stop, empty in self.empty.items():
            before = [(first, stop) for first in [None, *trips.made] if (first, stop) in self._least_empty]
            model.add(empty >= sum(self._least_empty[pair] * self.arcs[pair] for pair in before))
        spans = [model.new_interval_var(trips.pickup[s], trips.duration[s], trips.arrival[s], "") for s in frame.trips]
        model.add_cumulative(spans, [1] * len(spans), self.fleet)
        for first, second in twins(frame.shop, frame.starts):
            model.add_implication(trips.made[second], trips.made[first])
