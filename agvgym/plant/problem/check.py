"""Whether a history could have happened in a plant. Nothing here shares code with the simulator."""

from collections.abc import Callable, Iterator

import numpy as np

from agvgym.core.data.checking import refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import exceeds, typical
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.metrics import summarise
from agvgym.plant.problem.solution import History, Route
from agvgym.plant.problem.timeline import Log, Timeline, timelines

_MOST_OF_A_KIND = 20


def measure(plant: Plant, solution: Solution) -> Metrics:
    plant.require_orders()
    history, log, size = History.read(solution, plant.paths.index), Log.of(plant), typical(plant.paths.times.tolist())
    # Each stage can only be judged once the one before it holds.
    refuse([*_is_complete(plant, history)])
    refuse(
        [f"vehicle {v} {fault}" for v, route in enumerate(history.routes) for fault in _drives(plant, v, route, size)]
    )
    vehicles = timelines(plant, log, history)
    refuse([f"vehicle {v} {fault}" for v, own in enumerate(vehicles) for fault in _serves(plant, log, own, size)])
    refuse(
        [
            *_none_collide(plant, history, size),
            *_stops_are_kept(plant, vehicles, size),
            *_batteries_last(plant, vehicles),
        ]
    )
    return summarise(plant, log, history, vehicles, size)


def _each(broken: np.ndarray, words: Callable[[int], str]) -> Iterator[str]:
    return map(words, np.flatnonzero(broken)[:_MOST_OF_A_KIND].tolist())


def _is_complete(plant: Plant, history: History) -> Iterator[str]:
    if len(history.routes) != plant.vehicles:
        yield f"there are {len(history.routes)} routes for {plant.vehicles} vehicles"
    orders, vehicles = history.services["order"], history.services["vehicle"]
    known = (orders >= 0) & (orders < len(plant.orders))
    yield from _each(~known, lambda i: f"order {orders[i]} does not exist")
    yield from _each((vehicles < 0) | (vehicles >= plant.vehicles), lambda i: f"vehicle {vehicles[i]} does not exist")
    counts = np.bincount(orders[known], minlength=len(plant.orders))
    yield from _each(counts != 1, lambda order: f"order {order} is served {counts[order]} times, not once")


def _drives(plant: Plant, vehicle: int, route: Route, size: float) -> Iterator[str]:
    paths, (nodes, arrivals, departures) = plant.paths, (route.nodes, route.arrivals, route.departures)

    def name(visit: int) -> str:
        return plant.nodes[nodes[visit]].name

    if name(0) != plant.parking[vehicle] or arrivals[0] != 0:
        yield f"does not start on {plant.parking[vehicle]} at time 0"
    yield from _each(
        exceeds(arrivals, departures, size), lambda i: f"leaves {name(i)} at {departures[i]:.10g}, before it is there"
    )
    keys, driven = paths.origins * len(plant.nodes) + paths.destinations, nodes[:-1] * len(plant.nodes) + nodes[1:]
    edges = np.searchsorted(keys, driven)
    exists = np.append(keys, -1)[edges] == driven
    yield from _each(~exists, lambda i: f"drives from {name(i)} to {name(i + 1)}, where there is no edge")
    due = departures[:-1] + np.append(paths.times, 0)[edges]
    yield from _each(
        exists & (exceeds(due, arrivals[1:], size) | exceeds(arrivals[1:], due, size)),
        lambda i: f"reaches {name(i + 1)} at {arrivals[i + 1]:.10g}, and the edge brings it there at {due[i]:.10g}",
    )


def _serves(plant: Plant, log: Log, own: Timeline, size: float) -> Iterator[str]:
    route, visits, starts, ends = own.route, own.visits, own.starts, own.ends

    def handling(index: int) -> str:
        return f"{('picks up', 'drops')[index % 2]} order {own.orders[index]} at {starts[index]:.10g}"

    yield from _each(exceeds(log.releases[own.orders], starts, size), lambda i: f"{handling(i)}, before its release")
    yield from _each(
        exceeds(np.append(0, ends)[:-1], starts, size),
        lambda i: f"{handling(i)}, before it is done where it {handling(i - 1)}; it carries one load at a time",
    )
    goals, count = plant.layout.goals[: len(plant.stations)], len(plant.nodes)
    places = [station * count + node for station, nodes in enumerate(goals) for node in nodes]
    there = np.isin(own.stations * count + route.nodes[visits], places)
    stands = ~exceeds(route.arrivals[visits], starts, size) & ~exceeds(ends, route.departures[visits], size)
    yield from _each(
        ~(there & stands),
        lambda i: f"{handling(i)}, but does not stand at {list(plant.stations)[own.stations[i]]} until {ends[i]:.10g}",
    )


def _none_collide(plant: Plant, history: History, size: float) -> Iterator[str]:
    """Without traffic, only the vehicles that stand on one charger are in each other's way."""
    routes = history.routes
    nodes = np.concatenate([route.nodes for route in routes])
    owners = np.arange(len(routes)).repeat([len(route.nodes) for route in routes])
    if plant.traffic:
        takes = np.concatenate([np.append(0, route.departures[:-1]) for route in routes])
        frees = np.concatenate([np.append(route.arrivals[1:], np.inf) for route in routes])
        holds = np.arange(len(nodes))
    else:
        takes, frees = (np.concatenate([getattr(route, key) for route in routes]) for key in ("arrivals", "departures"))
        holds = np.flatnonzero(np.isin(nodes, plant.layout.chargers) & exceeds(frees, takes, size))
    holds = holds[takes[holds].argsort(kind="stable")]  # quick, as each route is in order already
    holds = holds[nodes[holds].astype(np.min_scalar_type(len(plant.nodes))).argsort(kind="stable")]
    first, second = holds[:-1], holds[1:]
    yield from _each(
        (nodes[first] == nodes[second])
        & (owners[first] != owners[second])
        & exceeds(frees[first], takes[second], size),
        lambda i: (
            f"vehicles {owners[first[i]]} and {owners[second[i]]} both hold {plant.nodes[nodes[first[i]]].name} "
            f"at {takes[second[i]]:.10g}"
        ),
    )


def _stops_are_kept(plant: Plant, vehicles: list[Timeline], size: float) -> Iterator[str]:
    for stop in plant.stops:
        own = vehicles[stop.vehicle]
        for what, beginnings in ("sets off", own.route.departures), ("begins a handling", own.starts):
            index = np.searchsorted(beginnings, stop.start)
            if index < len(beginnings) and exceeds(stop.end, beginnings[index], size):
                yield f"vehicle {stop.vehicle} {what} at {beginnings[index]:.10g}, in its stop until {stop.end:.10g}"


def _batteries_last(plant: Plant, vehicles: list[Timeline]) -> Iterator[str]:
    if not (battery := plant.battery):
        return
    for vehicle, own in enumerate(vehicles):
        times, levels = own.levels
        for index in np.flatnonzero(exceeds(battery.reserve, levels, battery.capacity))[:1]:
            when = f"at {times[index]:.10g}" if np.isfinite(times[index]) else "in the end"
            yield f"vehicle {vehicle} has {levels[index]:.10g} {when}, below the reserve of {battery.reserve:g}"
