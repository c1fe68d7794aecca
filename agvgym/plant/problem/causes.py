"""Where the time of a valid history went, by cause. A wait is booked to what was waited for.

An order has two *legs*: its vehicle's way to the pickup, and the way to the drop. A wait on a leg counts as a queue
for as long as others kept the station's node busy meanwhile, wherever the vehicle stood. The rest of it is traffic.
"""

from dataclasses import dataclass, replace

import numpy as np

from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import HOUR, LOW
from agvgym.plant.problem.spans import Spans, joined, open_for, without
from agvgym.plant.problem.timeline import Log, Timeline

QUEUES = "queues at stations"
_LEG = np.dtype(
    [(name, int) for name in ("order", "station", "node")]
    + [(name, float) for name in ("begin", "start", "end", "driving", "halting", "stops", "wait")]
)


@dataclass(frozen=True)
class Causes:
    orders: dict[str, float]  # seconds, which add up to the mean service time
    vehicles: dict[str, float]  # shares of the time from the first release to the last drop, which add up to 1
    queues: dict[str, float]  # by station, its part of an order's seconds in queues
    stations: dict[str, float]  # the share of the time for which its nodes are in use
    chargers: dict[str, float]
    lost: list[float]  # by node, the vehicles' seconds in traffic there, and in the queue for it


class Tally:
    """It is given one vehicle's timeline after the other."""

    def __init__(self, plant: Plant, log: Log, ends: np.ndarray, warm_up: int = 0) -> None:
        """The first `warm_up` orders do not count, nor does the time before the others."""
        self.plant, self.log = plant, replace(log, weights=log.weights * (np.arange(len(log.weights)) >= warm_up))
        self.horizon = np.array([log.releases[warm_up:].min(), ends.max()])
        self.legs: list[np.ndarray] = []
        self.spans: dict[str, list[Spans]] = {"idle": [], "charging": [], "low": [], "stops": []}
        self.seconds = dict.fromkeys(
            ["driving empty", "driving loaded", "halting", "traffic", "stops", "charging"], 0.0
        )
        self.delays: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self.charged = np.zeros(plant.paths.size)

    def add(self, vehicle: int, timeline: Timeline) -> None:
        route, layout = timeline.route, self.plant.layout
        stops = joined([(stop.start, stop.end) for stop in self.plant.stops if stop.vehicle == vehicle])
        drives, halts = np.column_stack([route.departures[:-1], route.arrivals[1:]]), _halts(timeline)
        rests = np.isin(route.places, [*layout.parking, *layout.chargers]) & (timeline.handling == 0)
        rests = np.column_stack([route.arrivals + timeline.halts - timeline.turns, route.departures - timeline.turns])[
            rests
        ]
        rests = rests[rests[:, 1] > rests[:, 0] + 1e-6].clip(None, self.horizon[1])
        legs = self._legs(timeline, rests, drives, halts, stops)
        busy = np.column_stack([legs["begin"], legs["end"]])
        charges = gaining(timeline)
        np.add.at(self.charged, charges[:, 2].astype(int), np.diff(charges[:, :2].clip(*self.horizon))[:, 0])
        stopped, charging = (
            without(stops, drives, halts, np.column_stack([timeline.starts, timeline.ends])),
            charges[:, :2],
        )
        charging = without(charging, busy, stops)
        idle = without(rests, busy, stops, charging)
        is_low = np.zeros(len(idle), bool)
        if battery := self.plant.battery:  # one that stands so is taken to wait for a charger
            is_low = timeline.level_at(battery, idle[:, 0]) < LOW * battery.capacity
        for name, spans in {"idle": idle[~is_low], "low": idle[is_low], "charging": charging, "stops": stops}.items():
            self.spans[name].append(spans)
        whole = {
            "driving empty": drives[~timeline.is_loaded],
            "driving loaded": drives[timeline.is_loaded],
            "halting": halts,
        }
        for name, spans in (whole | {"stops": stopped, "charging": charging}).items():
            self.seconds[name] += self._length(spans)
        held = np.flatnonzero((timeline.delays > 1e-6) & (route.arrivals >= self.horizon[0]))
        nodes = np.where(route.places < 0, self.plant.paths.destinations[~route.places.clip(None, -1)], route.places)
        leg = np.searchsorted(timeline.starts, (route.arrivals[held] + route.departures[held]) / 2)
        is_on_leg = np.append(legs["begin"], np.inf)[leg] < route.departures[held]
        first = sum(map(len, self.legs))
        self.delays.append((nodes[held], timeline.delays[held], np.where(is_on_leg, first + leg, -1)))
        self.legs.append(legs)

    def _length(self, spans: Spans) -> float:
        return float(np.diff(spans.clip(*self.horizon)).sum())

    def _legs(self, timeline: Timeline, rests: Spans, drives: Spans, halts: Spans, stops: Spans) -> np.ndarray:
        """A pickup's leg begins with the release, the drop before it, or the end of a rest, whichever is last."""
        legs = np.zeros(len(timeline.starts), _LEG)
        legs["order"], legs["station"], legs["node"] = (
            timeline.orders,
            timeline.stations,
            timeline.route.places[timeline.visits],
        )
        legs["start"], legs["end"], legs["begin"] = timeline.starts, timeline.ends, np.append(0, timeline.ends)[:-1]
        rested = np.append(0, rests[:, 1])[np.searchsorted(rests[:, 1], timeline.starts[::2], "right")]
        begins = np.max([legs["begin"][::2], rested, self.log.releases[timeline.orders[::2]]], axis=0)
        legs["begin"][::2] = np.minimum(begins, timeline.starts[::2])
        for name, spans in ("driving", drives), ("halting", halts), ("stops", without(stops, drives, halts)):
            legs[name] = open_for(spans, legs["start"]) - open_for(spans, legs["begin"])
        legs["wait"] = legs["start"] - legs["begin"] - legs["driving"] - legs["halting"] - legs["stops"]
        return legs

    def causes(self) -> Causes:
        plant, legs, names = self.plant, np.concatenate(self.legs), list(self.plant.stations)
        span, pickups, drops = max(float(np.ptp(self.horizon)), 1e-9), legs[::2], legs[1::2]
        busy = _Occupancy(plant, legs)
        queued = busy.of_nodes(legs["node"], legs["start"] - legs["wait"].clip(0), legs["start"]).clip(
            0, legs["wait"].clip(0)
        )
        before, held, stations = self._before_the_legs(busy, pickups, drops)
        weights = self.log.weights[pickups["order"]] / self.log.weights.sum()
        both = weights.repeat(2)
        queues = np.bincount(np.append(legs["station"], stations), np.append(queued * both, held * weights), len(names))
        orders = {
            "waiting for a vehicle": before["waiting for a vehicle"] @ weights,
            "driving empty": pickups["driving"] @ weights,
            "driving loaded": drops["driving"] @ weights,
            "handling": (legs["end"] - legs["start"]) @ both,
            "halting": legs["halting"] @ both,
            "traffic": (legs["wait"] - queued) @ both + before["traffic"] @ weights,
            QUEUES: queues.sum(),
            "charging": before["charging"] @ weights,
            "stops": legs["stops"] @ both + before["stops"] @ weights,
        }
        handling = np.bincount(legs["station"], (legs["end"] - legs["start"].clip(self.horizon[0])).clip(0), len(names))
        queued *= legs["begin"] >= self.horizon[0]
        seconds = self.seconds | {
            "handling": handling.sum(),
            QUEUES: queued.sum(),
            "waiting for a charger": sum(map(self._length, self.spans["low"])),
        }
        seconds["idle"] = sum(map(self._length, self.spans["idle"]))
        seconds["traffic"] = span * plant.vehicles - sum(seconds.values())
        uses = handling / span / [len(station.places) for station in plant.stations.values()]
        return Causes(
            orders={name: float(value) for name, value in orders.items()},
            vehicles={name: float(value) / span / plant.vehicles for name, value in seconds.items()},
            queues=dict(zip(names, queues.tolist())),
            stations=dict(zip(names, uses.tolist())),
            chargers={plant.paths.names[node]: float(self.charged[node]) / span for node in plant.layout.chargers},
            lost=self._lost(legs, queued).tolist(),
        )

    def _before_the_legs(
        self, busy: "_Occupancy", pickups: np.ndarray, drops: np.ndarray
    ) -> tuple[dict[str, np.ndarray], np.ndarray, np.ndarray]:
        """By order, why no vehicle was on its way: by cause, for a station's sake, and which station that was.

        If a vehicle stood idle, the dispatcher held the order back. That time is put down to the busier of the order's
        two stations. If that station was busy for less than half the time, a part is put down to the lanes. If no
        vehicle stood idle, the time is split by the share of the fleet that was charging or stopped.
        """
        releases, begins = self.log.releases[pickups["order"]], pickups["begin"]
        spans = {name: np.concatenate(parts) for name, parts in self.spans.items()}
        waits, idle = begins - releases, joined(spans["idle"])
        held = open_for(idle, begins) - open_for(idle, releases)
        per_second = 1 / waits.clip(1e-9)
        uses = np.array(
            [busy.of_stations(legs["station"], releases, begins) * per_second for legs in (pickups, drops)]
        ).clip(0, 1)
        charging, stops = (
            (open_for(parts, begins) - open_for(parts, releases)) * per_second / self.plant.vehicles * (waits - held)
            for parts in (np.vstack([spans["charging"], spans["low"]]), spans["stops"])
        )
        queued, stations = (
            held * (2 * uses.max(axis=0)).clip(0, 1),
            np.where(uses[0] >= uses[1], pickups["station"], drops["station"]),
        )
        found = {"waiting for a vehicle": waits - held - charging - stops, "charging": charging, "stops": stops}
        return found | {"traffic": held - queued}, queued, stations

    def _lost(self, legs: np.ndarray, queued: np.ndarray) -> np.ndarray:
        nodes, delays, on_leg = map(np.concatenate, zip(*self.delays))
        traffic = delays * (1 - np.append(queued / legs["wait"].clip(1e-9), 0)[on_leg])
        return np.bincount(np.append(nodes, legs["node"]), np.append(traffic, queued), self.plant.paths.size)


class _Occupancy:
    """When each node is busy: with a handling, and with the change to the next vehicle. All lie on one line of time."""

    def __init__(self, plant: Plant, legs: np.ndarray) -> None:
        self.plant, self.changes = plant, _changeovers(plant)
        self.period = legs["end"].max() + 2 * self.changes.max() + 1
        spans = np.column_stack([legs["start"], legs["end"] + self.changes[legs["node"]]])
        self.spans = joined(spans + self.period * legs["node"][:, None])
        self.of_station = spans + self.period * legs["station"][:, None]

    def of_nodes(self, nodes: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        if not self.plant.traffic:
            return np.zeros(len(nodes))
        return np.diff([open_for(self.spans, times + self.period * nodes) for times in (starts, ends)], axis=0)[0]

    def of_stations(self, stations: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The mean over a station's nodes."""
        bays = np.array([len(station.places) for station in self.plant.stations.values()])
        before, after = (open_for(self.of_station, times + self.period * stations) for times in (starts, ends))
        return (after - before) / bays[stations]


def _changeovers(plant: Plant) -> np.ndarray:
    """By node, about the time from the end of one vehicle's handling to the start of the next one's."""
    track = plant.layout.track
    quickest = np.full((2, len(track.lanes.nodes)), np.inf)
    for times, poses in zip(quickest, (track.poses.origins, track.poses.destinations)):
        np.minimum.at(times, track.poses.spots[poses], track.graph.times)
    # In a lane, two pieces lie between moving vehicles. A bay's mouth must be cleared and reached as well.
    changes = 2 * np.nan_to_num(quickest, posinf=0).sum(axis=0) + track.limits.start_loss + plant.braking_time
    return changes[track.lanes.spot_of]


def _halts(timeline: Timeline) -> Spans:
    """The loss comes first in a stand, and the turn last."""
    route, halted = timeline.route, np.flatnonzero(timeline.halts)
    arrivals, departures, turns = route.arrivals[halted], route.departures[halted], timeline.turns[halted]
    return np.column_stack(
        [arrivals, arrivals + timeline.halts[halted] - turns, departures - turns, departures]
    ).reshape(-1, 2)


def gaining(timeline: Timeline) -> np.ndarray:
    """Each × (start, end, node). A vehicle may stay on a charger long after it is full."""
    spans = np.reshape(timeline.charging, (-1, 3))
    if battery := timeline.plant.battery:
        levels, knee = (
            timeline.levels[1][1:-1:2],
            min(battery.capacity, np.inf if battery.slow_above is None else battery.slow_above),
        )
        fast = (knee - levels).clip(0)
        hours = fast / battery.charge + (battery.capacity - levels - fast) / (battery.slow_charge or battery.charge)
        spans[:, 1] = np.minimum(spans[:, 1], spans[:, 0] + HOUR * hours)
    return spans
