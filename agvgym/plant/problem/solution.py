"""A plant's history, between its lists and its arrays. Further keys are allowed, and ignored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from pydantic import BaseModel

from agvgym.core.data.checking import read_solution
from agvgym.core.data.instance import Amount, Integer, Number, Solution
from agvgym.core.data.lazy import Later, LazyDict
from agvgym.errors import RuleError
from agvgym.files import without_garbage_collection
from agvgym.plant.problem.parts import Footprint
from agvgym.plant.problem.paths import GuidePaths
from agvgym.plant.problem.routes import Route, StoredRoute

SERVICE = np.dtype([("order", int), ("vehicle", int), ("pickup", float), ("drop", float)])
_NUMBERS = {int, float, np.float64, np.float32, np.int64}


class Service(BaseModel):
    """Who served an order, and when its two handlings began."""

    order: Integer
    vehicle: Integer
    pickup: Number
    drop: Number


class _Size(BaseModel):
    clearance: Amount = 0
    length: Amount = 0
    width: Amount = 0

    @property
    def footprint(self) -> Footprint:
        return Footprint(self.clearance or math.hypot(self.length, self.width), self.length, self.width)


class _Outline(BaseModel):
    routes: list[Any]
    orders: list[Service]
    vehicle: _Size | None = None


@dataclass(frozen=True)
class History:
    routes: list[StoredRoute]
    services: np.ndarray  # of `SERVICE`
    footprint: Footprint | None  # that it was played with. Version 0.1 stated none

    def written(self, paths: GuidePaths, actions: np.ndarray) -> Solution:
        """Its lists take a hundred times the memory, so each is made only when somebody reads it."""
        orders = Later(_listed_services, self.services)
        size = {"vehicle": self.footprint.to_dict()} if self.footprint else {}
        routes = Later(_listed_routes, self.routes, paths)
        return LazyDict(**size, routes=routes, orders=orders, actions=Later(actions.tolist))

    @staticmethod
    def read(solution: Solution, paths: GuidePaths) -> "History":
        """Lists that nobody has read yet cannot have been changed, so their arrays serve."""
        unread = solution.unread() if isinstance(solution, LazyDict) else {}
        if "routes" in unread and not paths.is_drawn_as(unread["routes"][1]):
            del unread["routes"]
        outline = read_solution(
            _Outline, {key: [] if key in unread else solution[key] for key in solution} if unread else solution
        )
        try:
            services = np.array([(s.order, s.vehicle, s.pickup, s.drop) for s in outline.orders], SERVICE)
        except OverflowError:
            raise RuleError(["orders: an order or a vehicle does not exist"]) from None
        routes = [StoredRoute().add(_read_route(number, route, paths)) for number, route in enumerate(outline.routes)]
        footprint = outline.vehicle.footprint if outline.vehicle else None
        return History(unread.get("routes", [routes])[0], unread.get("orders", [services])[0], footprint)


def _listed_services(services: np.ndarray) -> list[dict[str, Any]]:
    with without_garbage_collection():
        return [{"order": n, "vehicle": v, "pickup": pickup, "drop": drop} for n, v, pickup, drop in services.tolist()]


def _listed_routes(routes: list[StoredRoute], paths: GuidePaths) -> list[list[list[Any]]]:
    names, listed = np.array(paths.names, object), []
    with without_garbage_collection():
        for route in map(StoredRoute.whole, routes):
            visits = np.empty((len(route), 3), object)
            visits[:, 0], visits[:, 1], visits[:-1, 2] = (
                names[route.places.clip(0)],
                route.arrivals,
                route.departures[:-1],
            )
            for index in np.flatnonzero(route.places < 0).tolist():
                edge = ~route.places[index]
                visits[index, 0] = [
                    names[paths.origins[edge]],
                    names[paths.destinations[edge]],
                    route.shares[index].item(),
                    *([paths.ranks[edge].item()] if paths.ranks[edge] else []),
                ]
            listed.append(visits.tolist())
    return listed


def _read_route(vehicle: int, visits: Any, paths: GuidePaths) -> Route:
    try:
        names, arrivals, departures = (list(map(itemgetter(column), visits)) for column in range(3))
        if departures.pop() is None and {*map(type, arrivals), *map(type, departures)} <= _NUMBERS:
            places = np.array([paths.index[name] if isinstance(name, str) else -1 for name in names])
            route = Route(
                places, np.zeros(len(places)), np.array(arrivals, float), np.array([*departures, np.inf], float)
            )
            for index in np.flatnonzero(places < 0).tolist():
                places[index], route.shares[index] = _within(names[index], paths)
            if np.isfinite(route.arrivals).all() and np.isfinite(route.departures[:-1]).all():
                return route
    except (LookupError, TypeError, ValueError, OverflowError):
        pass
    raise RuleError([f"routes[{vehicle}]{_fault(visits, paths)}"])


def _within(place: Any, paths: GuidePaths) -> tuple[int, float]:
    """Raises `ValueError` with the cause."""
    if not (
        isinstance(place, list | tuple) and len(place) in (3, 4) and all(isinstance(end, str) for end in place[:2])
    ):
        raise ValueError(f"the node {place!r:.40} does not exist")
    edges, rank = paths.edge_numbers.get((place[0], place[1]), []), place[3] if place[3:] else 0
    if type(rank) is not int or not 0 <= rank < len(edges):
        raise ValueError(f"there is no {'such ' * bool(edges)}edge from {place[0]!r:.40} to {place[1]!r:.40}")
    if type(place[2]) not in _NUMBERS or not 0 < place[2] < 1:
        raise ValueError("expected a share of the edge that is above 0 and below 1")
    return ~edges[rank], place[2]


def _fault(visits: Any, paths: GuidePaths) -> str:
    for index, visit in enumerate(visits if isinstance(visits, Sequence) else ()):
        if not isinstance(visit, list | tuple) or len(visit) < 3:
            return f"[{index}]: expected a node, an arrival and a departure"
        if not isinstance(visit[0], str) or visit[0] not in paths.index:
            try:
                _within(visit[0], paths)
            except ValueError as error:
                return f"[{index}]: {error}"
        last = index == len(visits) - 1
        if not all(type(time) in _NUMBERS and abs(time) < 1e300 for time in visit[1 : 3 - last]):
            return f"[{index}]: expected numbers for the arrival and the departure"
        if last:
            return f"[{index}]: the last departure must be null"
    return ": expected a list of visits that begins at the vehicle's parking place"
