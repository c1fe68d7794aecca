"""The operations and the setups."""

from collections import defaultdict
from typing import Any

from ortools.sat.python import cp_model

from agvgym_agents.solvers.shop.exact.constraints.frame import Frame, Literals
from agvgym_agents.solvers.shop.exact.stops import Stop


class Machines:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.start = {stop: frame.number() for stop in frame.stops}
        self.end = {stop: frame.number() for stop in frame.stops}
        self.place = {stop: frame.one_of(stop.times) for stop in [*frame.stops, *frame.starts]}
        self.follows: dict[str, dict[Any, Any]] = {}
        self._add_operations()
        self._add_setups()

    def ready(self, stop: Stop) -> Any:
        return self.end[stop.previous] if stop.previous else self.frame.units(self.frame.shop.jobs[stop.job].release)

    def origin(self, stop: Stop) -> dict[str, Literals]:
        return self.place[stop.previous] if stop.previous else {origin: [] for origin in stop.origins}

    def _first_free(self, machine: str) -> int:
        return self.frame.units(self.frame.shop.machine_free.get(machine, 0))

    def _add_operations(self) -> None:
        """Each stop is made at one place, and a machine does one operation at a time."""
        frame, model, work = self.frame, self.frame.model, defaultdict(list)
        for stop in frame.stops:
            frame.budget.enforce()
            start, times = self.start[stop], {place: frame.units(time) for place, time in stop.times.items()}
            duration = model.new_int_var_from_domain(cp_model.Domain.from_values(list(times.values())), "")
            model.add(self.end[stop] == start + duration)
            for place, flags in self.place[stop].items():
                model.add(duration == times[place]).only_enforce_if(flags)
                if not stop.unloads:
                    model.add(start >= self._first_free(place)).only_enforce_if(flags)
                    is_there = flags[0] if flags else True
                    work[place].append(model.new_optional_fixed_size_interval_var(start, times[place], is_there, ""))
            model.add(start >= self.ready(stop))
        for intervals in work.values():
            model.add_no_overlap(intervals)

    def _add_setups(self) -> None:
        """A machine's operations lie on one circuit, since only direct neighbours have a setup between them."""
        frame, model = self.frame, self.frame.model
        for machine, changeovers in frame.changeovers.items():
            frame.budget.enforce()
            follows = self.follows[machine] = {pair: frame.flag() for pair in changeovers}
            nodes = {stop: index for index, stop in enumerate(b for a, b in changeovers if a is None)}
            skips = [(nodes[s], nodes[s], ~flag) for s in nodes if s for flag in self.place[s][machine]]
            model.add_circuit([(nodes[a], nodes[b], arc) for (a, b), arc in follows.items()] + skips)
            for (first, second), time in changeovers.items():
                free = self.end[first] if first else self._first_free(machine)
                if second:
                    model.add(self.start[second] >= free + frame.units(time)).only_enforce_if(follows[first, second])
                if second and not first:  # a circuit must not leave the start out
                    model.add_bool_and(~follows[None, None]).only_enforce_if(self.place[second][machine])
