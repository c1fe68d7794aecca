"""A shop as the exact models see it, and the way from a model's answer back to a schedule."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import agvgym
from agvgym.core.data.instance import Solution
from agvgym.core.data.tolerance import ROUNDING
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Charge, Processing, Schedule, Trip
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.replay import Span
from agvgym.shop.simulation.unpack import unpack
from agvgym_agents.solvers.shop.retiming import retime


@dataclass(frozen=True, eq=False)
class Stop:
    """An operation, or a job's call at the unloading station, with the trip that may lead to it."""

    job: int
    operation: int
    times: dict[str, float]  # by place
    origins: tuple[str, ...]  # where the job may stand before it
    previous: "Stop | None"
    unloads: bool
    last: bool
    vehicle: int | None = None  # set on the stand-in for the trip that a vehicle has behind it

    @property
    def legs(self) -> list[tuple[str, str]]:
        """Each way of coming to it, as origin and destination. Where the two are equal there is no trip."""
        return [(origin, place) for origin in self.origins for place in self.times]


def list_arcs(shop: Shop, trips: list[Stop]) -> Iterator[tuple[Stop | None, Stop | None]]:
    """Which trip may follow which on a vehicle, from and to None. `trips` includes the `vehicle_starts`."""
    for first in [None, *trips]:
        for second in trips:
            if first is None:
                if second.vehicle is not None or shop.starts_alike:
                    yield None, second
            elif second.vehicle is None and (first.job != second.job or first.operation < second.operation):
                yield first, second
        if first and first.vehicle is None:
            yield first, None


def vehicle_starts(shop: Shop) -> list[Stop]:
    """Where vehicles differ or start unlike each other, each route opens with a trip that ends where its own is."""
    places = [shop.vehicle_start(vehicle)[0] for vehicle in range(0 if shop.starts_alike else shop.fleet_size)]
    return [Stop(-1, vehicle, {place: 0.0}, (), None, False, False, vehicle) for vehicle, place in enumerate(places)]


def list_stops(shop: Shop) -> list[Stop]:
    stops: list[Stop] = []
    for index, job in enumerate(shop.jobs):
        route = [*job.operations, *([] if shop.unload is None else [{shop.unload: 0.0}])]
        for number, times in enumerate(route):
            previous = stops[-1] if number else None
            origins = tuple(previous.times) if previous else () if shop.travel is None else (shop.origin(index),)
            unloads, last = number == len(job.operations), number == len(route) - 1
            stops.append(Stop(index, number, times, origins, previous, unloads, last))
    return stops


def with_trips(shop: Shop, stops: list[Stop]) -> list[Stop]:
    """The stops that may need a trip."""
    return [stop for stop in stops if shop.travel and any(origin != place for origin, place in stop.legs)]


Changeovers = dict[tuple[Stop | None, Stop | None], float]


def list_changeovers(shop: Shop, stops: list[Stop]) -> dict[str, Changeovers]:
    """For each machine that has setups: which operation may follow which, from and to None, with the time between."""

    def family(stop: Stop | None, otherwise: str | None) -> str | None:
        return shop.jobs[stop.job].family_of(stop.operation) if stop else otherwise

    found = {}
    for machine in filter(shop.setups_of, shop.machines):
        on_machine = [None, *(stop for stop in stops if machine in stop.times and not stop.unloads)]
        found[machine] = {
            (a, b): shop.setup_time(machine, family(a, shop.machine_family.get(machine)), family(b, None))
            for a, b in product(on_machine, on_machine)
            if not (a and b and a.job == b.job and a.operation >= b.operation)
        }
    return {machine: on_machine for machine, on_machine in found.items() if any(on_machine.values())}


def count_changeovers(shop: Shop, stops: list[Stop]) -> int:
    """At most."""
    return sum(count**2 for count in Counter(m for stop in stops for m in stop.times if shop.setups_of(m)).values())


def horizon(shop: Shop, incumbent: Solution | None) -> float:
    """A time before which some optimal schedule ends. A model may take any longer time of the data as this one."""
    stops, charging = list_stops(shop), shop.greatest_power / shop.battery.charge_rate if shop.battery else 0
    trip = 3 * shop.longest_drive * (1 + charging) + 2 * shop.handling
    latest = shop.settled_by + sum(max(stop.times.values()) + trip for stop in stops)
    latest += len(stops) * shop.longest_setup
    if shop.battery:
        latest += sum(map(shop.missing_at_start, range(len(shop.vehicle_states)))) / shop.battery.charge_rate
    if incumbent is not None and shop.makespan_weight:
        needs_vehicle = any(stop.legs and all(a != b for a, b in stop.legs) for stop in with_trips(shop, stops))
        least_price = min(map(shop.price_of, shop.kinds)) if needs_vehicle else 0
        time_cost = agvgym.check(shop, incumbent) * (1 + ROUNDING) - least_price
        latest = min(latest, time_cost / shop.makespan_weight)
    return 1.001 * latest


def simple_bound(shop: Shop) -> float:
    """The environment's own lower bound, for when a model yields none."""
    episode = pack(shop).episode
    return float(episode["cost"]) if episode["feasible"] else 0.0


def schedule_from(
    shop: Shop,
    starts: dict[Stop, tuple[str, float]],
    pickups: dict[Stop, float],
    charges: dict[Stop, tuple[float, float]],
    arcs: list[tuple[Stop | None, Stop | None]],
    lines: Iterable[dict[Stop | None, Stop | None]],
) -> Solution | None:
    """The schedule that a model's values stand for.

    `charges` have their starts and levels. `arcs` link each vehicle's trips, from and to None, and `lines`
    the operations of each machine with setups.
    """
    listed = [stop for line in lines for stop in _following(line)]
    rest = sorted(
        starts.keys() - set(listed), key=lambda s: (starts[s][1] + s.times[starts[s][0]] / 2, s.job, s.operation)
    )
    operations = [
        Processing(job=stop.job, operation=stop.operation, machine=machine, start=start)
        for stop, (machine, start) in ((stop, starts[stop]) for stop in [*listed, *rest])
        if not stop.unloads
    ]
    routes: list[list[Span]] = []
    following = dict(arcs)
    for vehicle, stop in enumerate(second for first, second in arcs if first is None):
        routes.append(route := list[Span]())
        while stop is not None:
            if stop.vehicle is None:
                trip = Trip(job=stop.job, operation=stop.operation, vehicle=vehicle, pickup=pickups[stop])
                route.append((trip.pickup, trip.pickup, trip))
            else:
                vehicle = stop.vehicle
            if stop in charges and following.get(stop):
                start, level = charges[stop]
                route.append((start, start, Charge(vehicle=vehicle, start=start, level=level)))
            stop = following.get(stop)
    state = pack(shop)
    return unpack(shop, state) if retime(shop, state, Schedule(operations=operations), routes) else None


def _following(line: dict[Stop | None, Stop | None]) -> Iterator[Stop]:
    stop = line.get(None)
    while stop:
        yield stop
        stop = line[stop]
