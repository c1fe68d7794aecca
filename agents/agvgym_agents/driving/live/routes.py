"""What the live dispatcher answers with: a vehicle's plan as steps between the site's nodes."""

from collections.abc import Iterator
from itertools import count
from typing import Any, Literal, NamedTuple

import numpy as np

from agvgym.core.kernels.records import Records
from agvgym.plant.problem.instance import Plant
from agvgym.plant.simulation.state import State
from agvgym.plant.traffic.state import REFILLING, WORKING

Action = Literal["pick", "drop", "charge"]
EdgeKey = tuple[str, str, int]  # its two nodes, and its place among the edges that join them


class Errand(NamedTuple):
    vehicle: int
    kind: Literal["serve", "charge", "park"]
    target: str  # an order's name, or a node's


class Step(NamedTuple):
    """A drive to a node or a waypoint or, with an action, work on the node that the step before it reached."""

    number: int  # they rise for as long as the dispatcher lives, and may skip
    node: str  # a waypoint has a name that no node has
    time: float  # when it is expected to be done
    released: bool  # the vehicle may do it now. A released step never changes its node
    action: Action | None = None
    order: str | None = None  # that it picks or drops
    station: str | None = None
    edge: EdgeKey | None = None  # by which it gets there, if that is known
    share: float = 1.0  # of that edge. It is below 1 for a waypoint

    @staticmethod
    def of(stored: list[Any]) -> "Step":
        step = Step(*stored)
        return step._replace(edge=step.edge and (step.edge[0], step.edge[1], step.edge[2]))


class Stop(NamedTuple):
    """A node that a piece of lane passes, or the end of the piece."""

    name: str
    edge: EdgeKey
    share: float
    before_end: int  # how many marks of the piece follow it
    left: float  # the part of the piece's time that does


class Router:
    """A step's number is its position in the plan times `stride`, less the marks that follow it on its piece."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.track, self.stations = plant, plant.layout.track, list(plant.stations)
        self.stride = int(np.diff(self.track.lanes.first_marks).max()) + 1
        prefixes = ("w" * length + "p." for length in count(1))
        self._prefix = next(each for each in prefixes if not any(name.startswith(each) for name in plant.paths.names))
        self._stops: dict[int, list[Stop]] = {}

    def steps(self, state: State, vehicle: int, here: Step, order: str | None) -> Iterator[Step]:
        """Those after the place at which it was reported. `order` is the name of its own."""
        plan, task = state.plans[vehicle], state.orders[state.vehicles[vehicle]["order"]]
        first, granted = int(plan["reached"]) + 1, int(plan["granted"])
        visits, last = visits_of(state, vehicle, first, plan["last"]), here
        columns = (visits[key].tolist() for key in ("move", "kind", "is_loaded", "is_reported", "drive", "ready"))
        for position, (move, kind, is_loaded, is_reported, drive, time) in enumerate(zip(*columns), first):
            number, is_released = position * self.stride, position <= granted
            for stop in self._stops_of(move) if drive else ():
                if (stop.share == 1 or is_reported) and number - stop.before_end > here.number:
                    place = stop.name, time - stop.left * drive, is_released
                    yield (last := Step(number - stop.before_end, *place, edge=stop.edge, share=stop.share))
            if not drive and kind in (WORKING, REFILLING):
                work = last._replace(
                    number=number, time=time, released=is_released, action="charge", order=None, station=None
                )
                station = self.stations[task["destination" if is_loaded else "origin"]]
                yield (
                    work
                    if kind == REFILLING
                    else work._replace(action="drop" if is_loaded else "pick", order=order, station=station)
                )

    def _stops_of(self, move: int) -> list[Stop]:
        if move not in self._stops:
            lanes, paths, piece = self.track.lanes, self.plant.paths, self.track.poses.pieces[move]
            marks, stops = lanes.marks[lanes.first_marks[piece] : lanes.first_marks[piece + 1]], []
            for after, (_, number, share, time, _) in enumerate(marks[::-1].tolist()):
                edge, left = paths.edges[number], 1 - time / marks["time"][-1].item()
                name = edge.destination if share == 1 else f"{self._prefix}{lanes.pieces['destination'][piece]}"
                if share == 1 or not after:
                    stops.append(
                        Stop(name, (edge.origin, edge.destination, int(paths.ranks[number])), share, after, left)
                    )
            self._stops[move] = stops[::-1]
        return self._stops[move]


def slots_at(state: State, positions: np.ndarray) -> np.ndarray:
    """Where one position of each vehicle's plan is in `visits`."""
    ring = state.floor["ring"]
    return state.floor["heads"] + np.arange(len(positions)) * ring + positions % ring


def visits_of(state: State, vehicle: int, first: int, last: int) -> Records:
    ring = state.floor["ring"]
    return state.visits.take(state.floor["heads"] + vehicle * ring + np.arange(first, last + 1) % ring)
