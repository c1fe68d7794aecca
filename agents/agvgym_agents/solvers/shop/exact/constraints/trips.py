"""The trips: a job is carried whenever its place changes, between the end of one stop and the next start."""

from collections.abc import Iterator
from itertools import product
from typing import Any

from ortools.sat.python import cp_model

from agvgym.shop.problem.parts import Vehicle
from agvgym_agents.solvers.shop.exact.constraints.frame import Frame, Literals
from agvgym_agents.solvers.shop.exact.constraints.machines import Machines
from agvgym_agents.solvers.shop.exact.stops import Stop
from agvgym_agents.solvers.shop.exact.vehicles import is_liftable, kinds_for

Way = tuple[Vehicle, str, str]  # with its origin and destination


class Trips:
    def __init__(self, frame: Frame, machines: Machines) -> None:
        shop, nodes = frame.shop, [*frame.trips, *frame.starts]
        self.frame, self.machines, self.handling = frame, machines, frame.units(2 * shop.handling)
        self.made = {stop: frame.flag() for stop in nodes}
        self.kind = {stop: frame.one_of(kinds_for(shop, stop)) for stop in nodes}
        self.pickup = {stop: frame.number() for stop in frame.trips}
        self.arrival: dict[Stop, Any] = {stop: frame.number() for stop in frame.trips}
        self.arrival |= {start: frame.units(shop.vehicle_start(start.operation)[2]) for start in frame.starts}
        self.duration: dict[Stop, Any] = {}  # with the handling
        for stop in frame.trips:
            self._add_trip(stop)

    def ways(self, stop: Stop) -> Iterator[tuple[Way, Literals]]:
        origins, places = self.machines.origin(stop), self.machines.place[stop]
        for (kind, a), (origin, b), (place, c) in product(self.kind[stop].items(), origins.items(), places.items()):
            yield (kind, origin, place), [*a, *b, *c]

    def loaded(self, stop: Stop) -> Any:
        return self.duration[stop] - self.handling * self.made[stop]

    def _add_trip(self, stop: Stop) -> None:
        frame, model, ways = self.frame, self.frame.model, dict(self.ways(stop))
        times = {way: frame.drive[way] + self.handling * (way[1] != way[2]) for way in ways}
        self.duration[stop] = model.new_int_var_from_domain(cp_model.Domain.from_values(list(times.values())), "")
        for way, case in ways.items():
            model.add(self.duration[stop] == times[way]).only_enforce_if(case)
            model.add(self.made[stop] == int(way[1] != way[2])).only_enforce_if(case)
        if not is_liftable(frame.shop, stop):
            model.add(self.made[stop] == 0)
        model.add(self.arrival[stop] == self.pickup[stop] + self.duration[stop])
        model.add(self.machines.start[stop] >= self.arrival[stop])
        model.add(self.pickup[stop] >= self.machines.ready(stop))
