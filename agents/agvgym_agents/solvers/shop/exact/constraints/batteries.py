"""The batteries: after a trip a vehicle may charge, for as long as it takes to reach the chosen level."""

import math
from typing import Any

from agvgym.shop.problem.parts import Battery
from agvgym_agents.solvers.shop.exact.constraints.frame import Frame
from agvgym_agents.solvers.shop.exact.constraints.trips import Trips, Way
from agvgym_agents.solvers.shop.exact.stops import Stop
from agvgym_agents.solvers.shop.exact.vehicles import (
    Goal,
    counts_empty_drives,
    goals_after,
    least_owed,
    may_spend,
    most_spent,
)
from agvgym_agents.toolbox.integers import MOST_UNITS, down, up


class Batteries:
    def __init__(self, frame: Frame, trips: Trips, battery: Battery) -> None:
        self.frame, self.trips, self.charger, shop = frame, trips, battery.charger, frame.shop
        self._choose_unit(battery)
        self.most = self._units(self.most_spent)
        self.spent: dict[Stop, Any] = {stop: frame.number(self.most) for stop in frame.trips}  # by the drop-off
        self.spent |= {start: self._units(shop.missing_at_start(start.operation)) for start in frame.starts}
        self.hauled = {stop: frame.number(self.most) for stop in frame.trips}  # the part of that on the loaded drive
        self.charges = {stop: frame.flag() for stop in self.spent}
        self.start = {stop: frame.number() for stop in self.spent}
        self.free = {stop: frame.number() for stop in self.spent}  # after the drop-off and any charge
        self.goals: dict[Stop, dict[Goal, Any]] = {}
        self.detours: list[Any] = []  # to the charger
        for stop in frame.trips:
            self._add_range(stop)
        intervals = [frame.model.new_fixed_size_interval_var(0, frame.units(free), "") for free in shop.pile_free]
        intervals += map(self._add_charge, self.spent)
        if shop.scarce_piles:
            frame.model.add_cumulative(intervals, [1] * len(intervals), shop.scarce_piles)

    def drain(self, way: Way, mass: float = 0.0) -> int:
        return self._units(self.frame.shop.power(mass) * self.frame.shop.driving_time(*way))

    def missing_after_charge(self, stop: Stop) -> Any:
        return sum(self._units(goal.missing) * flag for goal, flag in self.goals[stop].items())

    def _choose_unit(self, battery: Battery) -> None:
        """`self.rate` is so many units of energy, and how many of time they take to charge. One of the two is 1."""
        frame = self.frame
        self.most_spent, in_a_unit = most_spent(frame.shop, frame.horizon), frame.unit * battery.charge_rate
        fineness = min(MOST_UNITS * in_a_unit / (self.most_spent or 1), 1 if frame.is_exact else MOST_UNITS)
        energy, time = (int(fineness), 1) if fineness >= 1 else (1, math.ceil(1 / fineness))
        self.unit = in_a_unit * time / energy
        self.rate = energy, min(time, 10**6)  # a charge that counts as shorter keeps the bound valid
        # The most by which rounding can make a battery seem fuller than it is.
        self.error = 0 if frame.is_exact and time == 1 else 2 * len(frame.trips) + 2

    def _units(self, energy: float) -> int:
        """Whatever is more than a battery can lack counts as just more."""
        return down(energy / self.unit) if energy <= self.most_spent else self._units(self.most_spent) + 1

    def _add_range(self, stop: Stop) -> None:
        """After its trip the vehicle can still reach the charger."""
        shop, model, trips = self.frame.shop, self.frame.model, self.trips
        for way, case in trips.ways(stop):
            model.add(self.hauled[stop] == self.drain(way, shop.jobs[stop.job].mass)).only_enforce_if(case)
        for kind, is_kind in trips.kind[stop].items():
            for place, is_there in trips.machines.place[stop].items():
                limit = self._units(most) if (most := may_spend(shop, kind, place)) >= 0 else -1
                model.add(self.spent[stop] <= limit).only_enforce_if([trips.made[stop], *is_kind, *is_there])

    def _add_goals(self, stop: Stop, owed: Any) -> Any:
        """Returns the energy that the charge adds, rounded down."""
        frame, charges, goals = self.frame, self.charges[stop], goals_after(self.frame.shop, stop)
        flags = self.goals[stop] = {goal: frame.flag() if len(goals) > 1 else charges for goal in goals}
        frame.model.add(sum(flags.values()) == charges)
        for goal, flag in flags.items():
            if goal.kind:
                least = up(min(least_owed(frame.shop, goal) / self.unit, 2 * self.most + 3 + self.error))
                frame.model.add_bool_and(self.trips.kind[stop][goal.kind]).only_enforce_if(flag)
                frame.model.add(owed + self.error >= least).only_enforce_if(flag)
        return owed - self.missing_after_charge(stop) - min(self.error, 1) * sum(flags[g] for g in goals if g.kind)

    def _add_charge(self, stop: Stop) -> Any:
        """Returns its interval on a pile."""
        frame, model, trips, (energy, time) = self.frame, self.frame.model, self.trips, self.rate
        charges, start = self.charges[stop], self.start[stop]
        ways = {
            (kind, place, self.charger): [*is_kind, *is_there]
            for kind, is_kind in trips.kind[stop].items()
            for place, is_there in trips.machines.place[stop].items()
        }
        way_back = frame.by_case([(frame.drive[way], case) for way, case in ways.items()])
        owed = self.spent[stop] + frame.by_case([(self.drain(way), case) for way, case in ways.items()])
        duration = frame.number(min(frame.latest, time * (2 * self.most + 1) // energy))
        model.add_implication(charges, trips.made[stop])
        model.add(start >= trips.arrival[stop] + way_back).only_enforce_if(charges)
        if counts_empty_drives(frame.shop):
            self.detours.append(frame.number())
            model.add(self.detours[-1] >= way_back).only_enforce_if(charges)
        model.add(energy * (duration + 1) > time * self._add_goals(stop, owed)).only_enforce_if(charges)
        model.add(self.free[stop] >= trips.arrival[stop])
        return model.new_optional_interval_var(start, duration, self.free[stop], charges, "")
