"""How a run went over time, for pictures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agvgym.plant.problem.causes import gaining
from agvgym.plant.problem.parts import HOUR
from agvgym.plant.problem.timeline import Log, Timeline

_SAMPLES = 600


@dataclass(frozen=True)
class Traces:
    """Times are the log's."""

    services: np.ndarray  # by order
    # At each of `times`:
    times: np.ndarray
    backlog: np.ndarray  # orders that are released and not picked up
    levels: np.ndarray | None  # vehicles × times, as shares of the capacity
    charging: np.ndarray | None  # vehicles that gain energy
    replay: dict[str, Any]


def busiest_hour(log: Log) -> float:
    """The start of the hour in which most orders are released."""
    releases = np.sort(log.releases)
    return float(releases[(np.searchsorted(releases, releases + HOUR) - np.arange(len(releases))).argmax()])


class Tracer:
    """It is given one vehicle's timeline after the other."""

    def __init__(self, log: Log, ends: np.ndarray, shift: float) -> None:
        self.log, self.ends, self.shift, self.start = log, ends, shift, busiest_hour(log)
        self.times = np.linspace(log.releases.min(), ends.max(), _SAMPLES)
        self.levels: list[np.ndarray] = []
        self.charges: list[np.ndarray] = []
        self.tracks: list[dict[str, Any]] = []

    def add(self, timeline: Timeline) -> None:
        self.tracks.append(_track(timeline, self.start))
        if battery := timeline.plant.battery:
            self.levels.append(timeline.level_at(battery, self.times) / battery.capacity)
            self.charges.append(gaining(timeline)[:, :2])

    def traces(self, pickups: np.ndarray) -> Traces:
        waits = self.log.releases, pickups
        backlog = _open_at(self.start + np.arange(0, HOUR + 1, 10), *waits)
        return Traces(
            services=self.ends - self.log.releases,
            times=self.times - self.shift,
            backlog=_open_at(self.times, *waits),
            levels=np.array(self.levels) if self.levels else None,
            charging=_open_at(self.times, *np.vstack(self.charges).T) if self.levels else None,
            replay={"vehicles": self.tracks, "backlog": backlog.tolist()},
        )


def _open_at(times: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(starts), times, "right") - np.searchsorted(np.sort(ends), times, "right")


def _track(timeline: Timeline, start: float) -> dict[str, Any]:
    """An hour of it for the report's script, in hundredths of a second."""

    def ticks(times: np.ndarray) -> list[int]:
        return (100 * (times - start)).clip(-1e9, 1e9).round().astype(int).tolist()

    battery, minutes = timeline.plant.battery, start + np.arange(0, HOUR + 1, 60)
    first = max(int(np.searchsorted(timeline.route.departures, start)) - 1, 0)
    seen = slice(first, int(np.searchsorted(timeline.route.arrivals, start + HOUR)) + 1)
    route, loads = timeline.route[seen], np.column_stack([timeline.starts[::2], timeline.ends[1::2]])
    return {
        "places": np.where(route.places < 0, route.places + route.shares.clip(1e-4, 0.9999), route.places)
        .round(4)
        .tolist(),
        "arrivals": ticks(route.arrivals),
        "departures": ticks(route.departures),
        "held": np.flatnonzero(timeline.delays[seen] > 0.5).tolist(),
        "loads": ticks(loads[(loads[:, 1] > start) & (loads[:, 0] < start + HOUR)].ravel()),
        "levels": (100 * timeline.level_at(battery, minutes) / battery.capacity).round().tolist() if battery else None,
    }
