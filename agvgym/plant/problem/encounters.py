"""Whether vehicles kept out of each other's way, judged by their routes and the drawing alone."""

from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from agvgym.core.data.checking import MOST_OF_A_KIND, each
from agvgym.core.data.tolerance import exceeds
from agvgym.plant.problem.closeness import too_close
from agvgym.plant.problem.former import is_former
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.routes import Route
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import edges_driven

_AT_ONCE = 250_000  # visits


def encounters(plant: Plant, history: History, size: float) -> list[str]:
    """The history is judged in stretches of time, which overlap a little."""
    starts = np.sort([start for route in history.routes for start in route.starts])
    count = sum(route.visits for route in history.routes) // max(_AT_ONCE, 20_000 * len(history.routes))
    borders = [-np.inf, *starts[len(starts) * np.arange(1, count + 1) // (count + 1)], np.inf]
    footprint = plant.vehicle.footprint or history.footprint or (None if is_former(plant, history) else plant.footprint)
    found = (
        fault
        for start, end in pairwise(borders)
        for fault in _judge(plant, [route.during(start, end) for route in history.routes], footprint, size)
    )
    return list(dict.fromkeys(islice(found, 3 * MOST_OF_A_KIND)))


def _judge(plant: Plant, routes: list[Route], footprint: Footprint | None, size: float) -> Iterator[str]:
    if plant.traffic and footprint:
        yield from too_close(plant.paths, routes, footprint, size)
    else:
        yield from _shared_nodes(plant, routes, size)
    if plant.traffic and plant.zones:
        yield from _overfull_zones(plant, routes, size)


def _shared_nodes(plant: Plant, routes: list[Route], size: float) -> Iterator[str]:
    """In version 0.1 vehicles held whole edges. Without traffic, only those that stand on one charger must not meet."""
    nodes = np.concatenate([route.places for route in routes])
    owners = np.arange(len(routes)).repeat([len(route) for route in routes])
    if plant.traffic:
        takes = np.concatenate([np.append(route.arrivals[0], route.departures[:-1]) for route in routes])
        frees = np.concatenate([np.append(route.arrivals[1:], route.departures[-1]) for route in routes])
        holds = np.arange(len(nodes))
    else:
        takes, frees = (np.concatenate([getattr(route, key) for route in routes]) for key in ("arrivals", "departures"))
        holds = np.flatnonzero(np.isin(nodes, plant.exclusive or []) & exceeds(frees, takes, size))
    holds = holds[takes[holds].argsort(kind="stable")]  # quick, as each route is in order already
    holds = holds[nodes[holds].astype(np.min_scalar_type(len(plant.nodes))).argsort(kind="stable")]
    first, second = holds[:-1], holds[1:]
    yield from each(
        (nodes[first] == nodes[second])
        & (owners[first] != owners[second])
        & exceeds(frees[first], takes[second], size),
        lambda i: (
            f"vehicles {owners[first[i]]} and {owners[second[i]]} both hold {plant.nodes[nodes[first[i]]].name} "
            f"at {takes[second[i]]:.10g}"
        ),
    )


def _overfull_zones(plant: Plant, routes: list[Route], size: float) -> Iterator[str]:
    paths = plant.paths
    # A route's legs are its visits and its drives in turn. Each is on a place, as a visit is.
    legs = [np.insert(route.places, np.arange(1, len(route)), ~edges_driven(paths, route)) for route in routes]
    times = [np.column_stack([route.arrivals, route.departures]).ravel() for route in routes]
    for zone in plant.zones:
        nodes = np.isin(np.arange(paths.size), paths.numbers(zone.nodes))
        is_inside = np.append(nodes, paths.edges_of(zone)[::-1])
        stays = [
            moments[np.diff(is_inside[places], prepend=False, append=False)] for places, moments in zip(legs, times)
        ]
        entries, exits = np.sort(np.concatenate(stays).reshape(-1, 2), axis=0).T
        crowded = exceeds(exits[: max(len(exits) - zone.vehicles, 0)], entries[zone.vehicles :], size)
        for entry in entries[zone.vehicles :][crowded][:MOST_OF_A_KIND]:
            inside = [
                str(vehicle) for vehicle, moments in enumerate(stays) if np.searchsorted(moments, entry, "right") % 2
            ]
            where = f"the zone {zone.name!r}, which holds {zone.vehicles}"
            yield f"at {entry:.10g}, vehicles {', '.join(inside)} are in {where}"
