"""A shop as the exact models see it, and the way from a model's answer back to a schedule."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

import agvgym
from agvgym.core.compile import kernel
from agvgym.core.instance import Solution
from agvgym.shop.instance import Shop
from agvgym.shop.kernel import can_carry, can_charge, carry, charge, clear, process
from agvgym.shop.pack import pack, unpack
from agvgym.shop.replay import in_order, option_number
from agvgym.shop.solution import Charge, Schedule, Trip
from agvgym.shop.state import State

_CARRY, _PROCESS, _CHARGE = range(3)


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
                if second.vehicle is not None or not shop.vehicle_states:
                    yield None, second
            elif second.vehicle is None and (first.job != second.job or first.operation < second.operation):
                yield first, second
        if first and first.vehicle is None:
            yield first, None


def vehicle_starts(shop: Shop) -> list[Stop]:
    """Where vehicles start unlike each other, each route opens with a trip that ends where its vehicle is."""
    places = [shop.vehicle_start(vehicle)[0] for vehicle in range(len(shop.vehicle_states))]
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


def horizon(shop: Shop, incumbent: Solution | None) -> float:
    """A makespan that some optimal schedule does not exceed."""
    if incumbent is None or not shop.makespan_weight:
        longest_drive = max(map(max, shop.travel or [[0.0]]))
        charging = shop.battery.consumption / shop.battery.charge_rate if shop.battery else 0
        first_charges = (
            len(shop.vehicle_states) * shop.battery.capacity / shop.battery.charge_rate if shop.battery else 0
        )
        work = sum(max(stop.times.values()) + 3 * longest_drive * (1 + charging) for stop in list_stops(shop))
        return shop.settled_by + first_charges + work
    needs_vehicle = any(stop.legs and all(a != b for a, b in stop.legs) for stop in with_trips(shop, list_stops(shop)))
    makespan = (agvgym.check(shop, incumbent) - shop.vehicle_price * needs_vehicle) / shop.makespan_weight
    return max(makespan, shop.settled_by)


def simple_bound(shop: Shop) -> float:
    """The environment's own lower bound, for when a model yields none."""
    episode = pack(shop).episode
    return float(episode["cost"]) if episode["feasible"] else 0.0


def schedule_from(
    shop: Shop,
    starts: dict[Stop, tuple[str, float]],
    pickups: dict[Stop, float],
    charges: dict[Stop, float],
    arcs: list[tuple[Stop | None, Stop | None]],
) -> Solution | None:
    """The schedule that a model's values stand for. `arcs` link each vehicle's trips, from and to None."""
    operations = [
        {"job": stop.job, "operation": stop.operation, "machine": machine, "start": start}
        for stop, (machine, start) in starts.items()
        if not stop.unloads
    ]
    draft: dict[str, list[dict[str, Any]]] = {"operations": operations, "trips": [], "charges": []}
    following = dict(arcs)
    for vehicle, stop in enumerate(second for first, second in arcs if first is None):
        while stop is not None:
            if stop.vehicle is None:
                draft["trips"].append(
                    {"job": stop.job, "operation": stop.operation, "vehicle": vehicle, "pickup": pickups[stop]}
                )
            else:
                vehicle = stop.vehicle
            if stop in charges and following.get(stop):
                draft["charges"].append({"vehicle": vehicle, "start": charges[stop]})
            stop = following.get(stop)
    return retime(shop, draft)


def retime(shop: Shop, draft: Solution) -> Solution | None:
    """The same choices and orders with every task as early as it can be, free of a solver's rounding."""
    schedule, state = Schedule.model_validate(draft), pack(shop)
    machines = {(step.job, step.operation): step.machine for step in schedule.operations}
    try:
        ordered = in_order(shop, schedule)
    except nx.NetworkXUnfeasible:  # trips that take no time, in an order that no clock could tell
        return None
    tasks = []
    for task in ordered:
        if isinstance(task, Charge):
            tasks.append((_CHARGE, 0, task.vehicle))
        else:
            stop = task.job, task.operation
            option = option_number(shop, state, *stop, machines.get(stop))
            tasks.append((_CARRY, option, task.vehicle) if isinstance(task, Trip) else (_PROCESS, option, 0))
    return unpack(shop, state) if _add_tasks(state, np.array(tasks)) else None


@kernel
def _add_tasks(shop: State, tasks: np.ndarray) -> bool:
    clear(shop)
    for kind, number, carrier in tasks:
        option = shop.options[number]
        job = shop.jobs[shop.steps[option.step].job]
        if kind == _PROCESS:
            process(shop, job, option)
        elif kind == _CHARGE and can_charge(shop, shop.vehicles[carrier]):
            charge(shop, shop.vehicles[carrier])
        elif kind == _CARRY and can_carry(shop, shop.vehicles[carrier], job.place, option.place):
            carry(shop, job, option.place, carrier)
        else:
            return False
    return True
