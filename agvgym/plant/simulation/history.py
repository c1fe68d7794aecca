"""From a simulation's log to its history."""

import numpy as np

from agvgym.core.data.instance import Solution
from agvgym.core.kernels.records import NONE, Records, table
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.routes import Route, StoredRoute
from agvgym.plant.problem.solution import SERVICE, History
from agvgym.plant.simulation.state import State
from agvgym.plant.traffic.halts import ROUNDING
from agvgym.plant.traffic.state import LOG

_TIMES = "loaded_time", "time"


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
        columns = {key: orders[key][done] for key in ("vehicle", "pickup", "drop")}
        history = History(self.routes, table(SERVICE, order=orders["number"][done], **columns))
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
        """With the nodes that it passed within lanes."""
        lanes, paths, pieces = self.track.lanes, self.plant.paths, self.track.pieces[stays["move"]]
        counts, ends = np.ones(len(stays), int), lanes.pieces["last_mark"][pieces]
        if self.track.is_cut:
            is_within = (lanes.pieces["destination"][pieces] >= lanes.junctions) & (stays["move"] != NONE)
            counts[1:] += ends[1:] - np.where(is_within[:-1], ends[:-1] + 1, lanes.pieces["lane_mark"][pieces[1:]])
            owners = np.arange(len(stays)).repeat(counts)
            to_go = counts.cumsum()[owners] - np.arange(len(owners)) - 1
            kept = (to_go == 0) | (lanes.marks["share"][ends[owners] - to_go] == 1)
            owners, to_go = owners[kept], to_go[kept]
            marks, stays = ends[owners] - to_go, stays.take(owners)
            early = np.where(
                stays["is_loaded"], *(lanes.marks[key][ends[owners]] - lanes.marks[key][marks] for key in _TIMES)
            )
            arrivals = stays["arrive"] - early
            departures = np.where(to_go > 0, arrivals, stays["depart"])
        else:
            marks, arrivals, departures = ends, stays["arrive"], stays["depart"]
        edges, shares = lanes.marks["edge"][marks], lanes.marks["share"][marks]
        places = np.where(shares == 1, paths.destinations[edges], ~edges)
        if stays["move"][0] == NONE:
            places[0], shares[0] = self.plant.layout.parking[vehicle], 1
        return Route(places, np.where(places < 0, shares, 0), arrivals, departures)


def _planned(state: State, vehicle: int) -> Records:
    plan, ring = state.plans[vehicle], state.floor["ring"]
    visits = state.visits[state.floor["heads"] + vehicle * ring + np.arange(plan["unlogged"], plan["last"] + 1) % ring]
    visits = visits[~state.spots["is_within"][visits["spot"]] | (visits["depart"] > visits["arrive"] * ROUNDING)]
    return table(LOG, **{key: visits[key] for key in ("move", "is_loaded", "arrive", "depart")})
