"""From a simulation's log to its history."""

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.kernels.records import NONE, Records, table
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.lines import ranges
from agvgym.plant.problem.routes import Route, StoredRoute
from agvgym.plant.problem.solution import SERVICE, History
from agvgym.plant.simulation.state import State
from agvgym.plant.traffic.motion import ROUNDING
from agvgym.plant.traffic.state import LOG

_DIGITS = 9  # of times, so that whole seconds look whole
_STEADY = 1e-6  # the most by which two speeds differ that count as one


def with_room(state: State, steps: int = 1) -> State:
    """A simulation or a batch, with twice the room for its past wherever so many more steps might not fit."""
    needs = {"log": state.clock["logged"] + 3 * steps * state.floor["ring"], "actions": state.clock["noted"] + steps}
    for name, need in needs.items():
        if 0 < (kept := getattr(state, name)).shape[-1] < need.max():
            larger = np.zeros((*kept.shape[:-1], 2 * need.max()), kept.dtype)
            larger[..., : kept.shape[-1]] = kept
            state = state._replace(**{name: larger})
    return state


def unpack(plant: Plant, state: State) -> Solution:
    """The history so far, with the plans to their ends."""
    return Recorder(plant).finish(state)


class Recorder:
    """It takes over the log now and then, since its routes need a small part of the room."""

    def __init__(self, plant: Plant) -> None:
        self.plant, self.track = plant, plant.layout.track
        self.routes = [StoredRoute() for _ in range(plant.vehicles)]
        self.latest = [np.zeros(0, LOG)] * plant.vehicles  # the entry whose departure may yet change

    def drain(self, state: State) -> None:
        for vehicle, entries in enumerate(self._by_vehicle(state)):
            self._add(vehicle, entries, is_last=False)
        state.clock["logged"] = 0

    def finish(self, state: State) -> Solution:
        """`actions` are the environment's, by which it replays."""
        for vehicle, entries in enumerate(self._by_vehicle(state)):
            self._add(vehicle, np.append(entries, _planned(state, vehicle)), is_last=True)
        orders = state.orders[: state.site["orders"]]
        done = np.flatnonzero(orders["done"])
        done = done[orders["number"][done].argsort()]
        columns = {key: orders[key][done].round(_DIGITS) for key in ("vehicle", "pickup", "drop")}
        history = History(self.routes, table(SERVICE, order=orders["number"][done], **columns), self.plant.footprint)
        return history.written(self.plant.paths, state.actions[: state.clock["noted"]].copy())

    def _by_vehicle(self, state: State) -> list[Records]:
        log = state.log[: state.clock["logged"]]
        counts = np.bincount(log["vehicle"], minlength=len(self.routes))
        return np.split(log.take(log["vehicle"].argsort(kind="stable")), counts.cumsum()[:-1])

    def _add(self, vehicle: int, entries: Records, is_last: bool) -> None:
        if not len(entries):
            return
        entries = np.append(self.latest[vehicle], entries)
        firsts = np.append(0, 1 + np.flatnonzero(entries["move"][1:] != NONE))  # work is no visit of its own here
        stays = entries.take(firsts)
        stays["depart"] = entries["depart"][np.append(firsts[1:], len(entries)) - 1]
        route, self.latest[vehicle] = self._route(vehicle, stays), stays[-1:].copy()
        self.routes[vehicle].add(route if is_last else route[:-1])

    def _route(self, vehicle: int, stays: Records) -> Route:
        """With the nodes that it passed within pieces, and without the spots that it passed at a steady speed."""
        lanes, paths, pieces = self.track.lanes, self.plant.paths, self.track.poses.pieces[stays["move"]]
        firsts, ends = lanes.first_marks[pieces], lanes.first_marks[pieces + 1]
        firsts[0] = ends[0] - 1
        owners, numbers = ranges(firsts, ends)
        marks, lasts, is_loaded = lanes.marks[numbers], lanes.marks[ends - 1][owners], stays["is_loaded"][owners]
        left = 1 - np.where(is_loaded, marks["loaded_time"] / lasts["loaded_time"], marks["time"] / lasts["time"])
        arrivals = stays["arrive"][owners] - left * np.append(0, stays["arrive"][1:] - stays["depart"][:-1])[owners]
        departures = np.where(numbers == ends[owners] - 1, stays["depart"][owners], arrivals)
        edges, shares = marks["edge"], marks["share"]
        places = np.where(shares == 1, paths.destinations[edges], ~edges)
        if stays["move"][0] == NONE:
            places[0], shares[0] = self.plant.layout.parking[vehicle], 1

        covered = shares[1:] - np.where(places[:-1] < 0, shares[:-1], 0)
        paces = (arrivals[1:] - departures[:-1]) / covered
        is_steady = np.concatenate([[False], abs(np.diff(paces)) < _STEADY * paces[1:], [False]])[: len(places)]
        kept = ~is_steady | (places >= 0) | (departures > arrivals * ROUNDING) | (paths.ranks[edges] > 0)
        times = arrivals.round(_DIGITS), departures.round(_DIGITS)
        return Route(places, np.where(places < 0, shares, 0).round(12), *times)[kept]


def _planned(state: State, vehicle: int) -> Records:
    plan, ring = state.plans[vehicle], state.floor["ring"]
    visits = state.visits[state.floor["heads"] + vehicle * ring + np.arange(plan["unlogged"], plan["last"] + 1) % ring]
    return table(LOG, **{key: visits[key] for key in ("move", "is_loaded", "arrive", "depart")})
