"""A plant's history, read into arrays: a week of it has millions of visits. Further keys are allowed, and ignored."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

import numpy as np
from pydantic import BaseModel

from agvgym.core.data.checking import read_solution
from agvgym.core.data.instance import Integer, Number, Solution
from agvgym.errors import RuleError


class Service(BaseModel):
    """Who served an order, and when its two handlings began."""

    order: Integer
    vehicle: Integer
    pickup: Number
    drop: Number


class _Outline(BaseModel):
    routes: list[Any]
    orders: list[Service]


@dataclass(frozen=True)
class Route:
    """A vehicle's visits to nodes. The last departure is infinite."""

    nodes: np.ndarray
    arrivals: np.ndarray
    departures: np.ndarray


@dataclass(frozen=True)
class History:
    routes: list[Route]
    services: np.ndarray  # records with the fields of `Service`

    @staticmethod
    def read(solution: Solution, nodes: Mapping[str, int]) -> "History":
        outline = read_solution(_Outline, solution)
        layout = [("order", int), ("vehicle", int), ("pickup", float), ("drop", float)]
        try:
            services = np.array([(s.order, s.vehicle, s.pickup, s.drop) for s in outline.orders], layout)
        except OverflowError:
            raise RuleError(["orders: an order or a vehicle does not exist"]) from None
        return History([_read_route(number, route, nodes) for number, route in enumerate(outline.routes)], services)


def _read_route(vehicle: int, visits: Any, nodes: Mapping[str, int]) -> Route:
    try:
        names, arrivals, departures = (list(map(itemgetter(column), visits)) for column in range(3))
        if departures.pop() is None and {*map(type, arrivals), *map(type, departures)} <= _NUMBERS:
            route = Route(
                np.array(list(map(nodes.__getitem__, names))),
                np.array(arrivals, float),
                np.array([*departures, np.inf]),
            )
            if np.isfinite(route.arrivals).all() and np.isfinite(route.departures[:-1]).all():
                return route
    except (LookupError, TypeError, OverflowError):
        pass
    raise RuleError([f"routes[{vehicle}]{_fault(visits, nodes)}"])


_NUMBERS = {int, float, np.float64, np.float32, np.int64}


def _fault(visits: Any, nodes: Mapping[str, int]) -> str:
    for index, visit in enumerate(visits if isinstance(visits, Sequence) else ()):
        if not isinstance(visit, list | tuple) or len(visit) < 3:
            return f"[{index}]: expected a node, an arrival and a departure"
        if not isinstance(visit[0], str) or visit[0] not in nodes:
            return f"[{index}]: the node {visit[0]!r:.40} does not exist"
        last = index == len(visits) - 1
        if not all(type(time) in _NUMBERS and abs(time) < 1e300 for time in visit[1 : 3 - last]):
            return f"[{index}]: expected numbers for the arrival and the departure"
        if last:
            return f"[{index}]: the last departure must be null"
    return ": expected a list of visits that begins at the vehicle's parking place"
