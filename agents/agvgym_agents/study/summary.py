"""What is kept of one run. The history itself is too large."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from agvgym.core.data.instance import Metrics
from agvgym.plant.problem.bounds import least_services
from agvgym.plant.problem.causes import Causes, Tally, gaining
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import DAY, HOUR
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, Timeline, completions, timelines

_SAMPLES = 600


@dataclass(frozen=True)
class Traces:
    """How a run went over time, for pictures."""

    services: np.ndarray  # by order
    # At each of `times`:
    times: np.ndarray
    backlog: np.ndarray  # orders that are released and not picked up
    levels: np.ndarray | None  # vehicles × times, as shares of the capacity
    charging: np.ndarray | None  # vehicles that gain energy
    replay: dict[str, Any]


@dataclass(frozen=True)
class Summary:
    metrics: Metrics
    seconds: float
    added_bays: int  # for parking and chargers that the layout lacks
    # These stay empty for a plant's variants, of which only the figures are compared.
    days: dict[str, list[float]] = field(default_factory=dict)  # columns, with a row for each day that has orders
    causes: Causes = field(default_factory=lambda: Causes({}, {}, {}, {}, {}, []))
    traces: Traces | None = None


def busiest_hour(log: Log) -> float:
    """The start of the hour in which most orders are released."""
    releases = np.sort(log.releases)
    return float(releases[(np.searchsorted(releases, releases + HOUR) - np.arange(len(releases))).argmax()])


def summarise(plant: Plant, history: History, days: np.ndarray, with_traces: bool) -> dict[str, Any]:
    """The last three fields of a `Summary`. `days` is the one for which each order counts."""
    log = Log.of(plant)
    ends = completions(plant, log, history)
    tally, tracer = Tally(plant, log, ends), _Tracer(log, ends) if with_traces else None
    for vehicle, timeline in enumerate(timelines(plant, log, history)):
        tally.add(vehicle, timeline)
        if tracer:
            tracer.add(timeline)
    return {
        "days": _by_day(plant, log, ends, days),
        "causes": tally.causes(),
        "traces": tracer and tracer.traces(history),
    }


def days_of(plant: Plant) -> np.ndarray:
    return np.array([order.release // DAY for order in plant.orders], int)


def _by_day(plant: Plant, log: Log, ends: np.ndarray, days: np.ndarray) -> dict[str, list[float]]:
    weighted = {
        "service_time": ends - log.releases,
        "tardiness": (ends - log.dues).clip(0),
        "lower_bound": least_services(plant, log),
    }
    sums = pd.DataFrame(weighted).mul(log.weights, axis=0).assign(weight=log.weights, orders=1).groupby(days).sum()
    sums[["service_time", "lower_bound"]] = sums[["service_time", "lower_bound"]].div(sums["weight"], axis=0)
    table = sums.assign(p95=pd.Series(ends - log.releases).groupby(days).quantile(0.95), day=sums.index)
    return {str(name): column.tolist() for name, column in table.items()}


class _Tracer:
    def __init__(self, log: Log, ends: np.ndarray) -> None:
        self.log, self.ends, self.start = log, ends, busiest_hour(log)
        self.times = np.linspace(log.releases.min(), ends.max(), _SAMPLES)
        self.levels: list[np.ndarray] = []
        self.charges: list[np.ndarray] = []
        self.tracks: list[dict[str, Any]] = []

    def add(self, timeline: Timeline) -> None:
        self.tracks.append(_track(timeline, self.start))
        if battery := timeline.plant.battery:
            self.levels.append(timeline.level_at(battery, self.times) / battery.capacity)
            self.charges.append(gaining(timeline)[:, :2])

    def traces(self, history: History) -> Traces:
        waits = self.log.releases, history.services["pickup"]
        backlog = _open_at(self.start + np.arange(0, HOUR + 1, 10), *waits)
        return Traces(
            services=self.ends - self.log.releases,
            times=self.times,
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
