"""What all parts of the model share: the stops, the unit of time, and choices as literals."""

from collections.abc import Hashable, Iterable
from itertools import product
from typing import Any, TypeVar

from ortools.sat.python import cp_model

from agvgym.shop.problem.instance import Shop
from agvgym_agents.solvers.shop.exact.stops import list_changeovers, list_stops, vehicle_starts, with_trips
from agvgym_agents.solving.budget import Budget
from agvgym_agents.toolbox.integers import MOST_UNITS, down, grain, unit_for, up

Literals = list[Any]  # all of which must hold; none stands for true
Key = TypeVar("Key", bound=Hashable)


class Frame:
    def __init__(self, shop: Shop, latest: float, budget: Budget) -> None:
        self.shop, self.budget, self.model = shop, budget, cp_model.CpModel()
        self.stops = list_stops(shop)
        self.trips = with_trips(shop, self.stops)
        self.starts, self.changeovers = vehicle_starts(shop), list_changeovers(shop, self.stops)
        drives = {way: shop.driving_time(*way) for way in product(shop.kinds, shop.locations, shop.locations)}
        times = self._durations({time for time in drives.values() if time < latest}, latest)
        self.horizon, self.unit = latest, unit_for(times, latest)
        self.is_exact, self.latest = grain(times, latest / MOST_UNITS) > 0, up(latest / self.unit)
        self.drive = {way: self.units(time) for way, time in drives.items()}  # by kind, origin and destination

    def _durations(self, drives: set[float], latest: float) -> set[float]:
        """Every time in a schedule is a sum of these."""
        shop, battery = self.shop, self.shop.battery
        times = drives | {time for stop in self.stops for time in stop.times.values()} | {2 * shop.handling}
        times |= {job.due for job in shop.jobs if job.due is not None and shop.prices.tardiness}
        times |= {time for by_pair in self.changeovers.values() for time in by_pair.values()}
        times |= {job.release for job in shop.jobs} | {*shop.machine_free.values(), *shop.pile_free}
        times |= {state.free for state in shop.vehicle_states}
        times = {time for time in times if time < latest}
        if battery:
            powers = {shop.power(), *(shop.power(job.mass) for job in shop.jobs)}
            energies = {time * power for time in drives for power in powers}
            energies |= {shop.missing_at_start(start.operation) for start in self.starts}
            energies |= {(1 - level) * shop.capacity_of(kind) for level in battery.levels for kind in shop.kinds}
            times |= {energy / battery.charge_rate for energy in energies}
        return times

    def units(self, time: float) -> int:
        return down(time / self.unit) if time < self.horizon else self.latest

    def number(self, most: int | None = None) -> Any:
        """A variable, by default for a time."""
        return self.model.new_int_var(0, self.latest if most is None else most, "")

    def flag(self) -> Any:
        return self.model.new_bool_var("")

    def one_of(self, keys: Iterable[Key]) -> dict[Key, Literals]:
        choice: dict[Key, Literals] = {key: [] for key in keys}
        if len(choice) > 1:
            choice = {key: [self.flag()] for key in choice}
            self.model.add_exactly_one(flags[0] for flags in choice.values())
        return choice

    def by_case(self, cases: list[tuple[int, Literals]]) -> Any:
        """The value of the one case that holds."""
        if all(len(literals) < 2 for _, literals in cases):
            return sum(value * (literals[0] if literals else 1) for value, literals in cases)
        variable = self.model.new_int_var_from_domain(cp_model.Domain.from_values([value for value, _ in cases]), "")
        for value, literals in cases:
            self.model.add(variable == value).only_enforce_if(literals)
        return variable
