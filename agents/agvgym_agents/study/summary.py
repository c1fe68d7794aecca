"""What a report shows of one dispatcher's history. The history itself is too large to keep."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from agvgym.core.data.instance import Metrics
from agvgym.plant.problem.draw import delays_by_node
from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.parts import HOUR, Battery
from agvgym.plant.problem.solution import History
from agvgym.plant.problem.timeline import Log, Timeline, completions, timelines
from agvgym_agents.bench.tasks import Task, result_of

_SAMPLES = 600


@dataclass(frozen=True)
class Summary:
    solver: str
    metrics: Metrics
    seconds: float
    services: np.ndarray  # by order
    lateness: np.ndarray
    delays: np.ndarray  # by node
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


def summarise(task: Task) -> Summary:
    result, plant = result_of(task), task.entry.instance
    assert isinstance(plant, Plant) and result.solution is not None
    history, log = History.read(result.solution, plant.paths), Log.of(plant)
    ends, start = completions(plant, log, history), busiest_hour(log)
    times, battery = np.linspace(log.releases.min(), ends.max(), _SAMPLES), plant.battery
    delays, levels, spans, tracks = np.zeros(len(plant.nodes)), [], [], []
    for own in timelines(plant, log, history):
        delays += delays_by_node(own)
        tracks.append(_track(own, start))
        if battery:
            levels.append(own.level_at(battery, times) / battery.capacity)
            spans += _gaining(battery, own)
    backlog = _open_at(start + np.arange(0, HOUR + 1, 10), log.releases, history.services["pickup"])
    return Summary(
        solver=task.solver,
        metrics=result.metrics | {"objective": result.objective},
        seconds=result.seconds,
        services=ends - log.releases,
        lateness=(ends - log.dues).clip(0),
        delays=delays,
        times=times,
        backlog=_open_at(times, log.releases, history.services["pickup"]),
        levels=np.array(levels) if battery else None,
        charging=_open_at(times, *np.reshape(spans, (-1, 2)).T) if battery else None,
        replay={"vehicles": tracks, "backlog": backlog.tolist()},
    )


def _gaining(battery: Battery, own: Timeline) -> list[tuple[float, float]]:
    """A vehicle may stay on a charger long after it is full."""
    slowest = min(battery.charge, battery.slow_charge or battery.charge)
    missing = battery.capacity - own.levels[1][1:-1:2]
    return [(start, min(end, start + HOUR * gap / slowest)) for (start, end, _), gap in zip(own.charging, missing)]


def _open_at(times: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(starts), times, "right") - np.searchsorted(np.sort(ends), times, "right")


def _track(own: Timeline, start: float) -> dict[str, Any]:
    """An hour of it for the report's script, in hundredths of a second."""

    def ticks(times: np.ndarray) -> list[int]:
        return (100 * (times - start)).clip(-1e9, 1e9).round().astype(int).tolist()

    battery, minutes = own.plant.battery, start + np.arange(0, HOUR + 1, 60)
    first = max(int(np.searchsorted(own.route.departures, start)) - 1, 0)
    seen = slice(first, int(np.searchsorted(own.route.arrivals, start + HOUR)) + 1)
    route, loads = own.route[seen], np.column_stack([own.starts[::2], own.ends[1::2]])
    return {
        "places": np.where(route.places < 0, route.places + route.shares.clip(1e-4, 0.9999), route.places)
        .round(4)
        .tolist(),
        "arrivals": ticks(route.arrivals),
        "departures": ticks(route.departures),
        "held": np.flatnonzero(own.delays[seen] > 0.5).tolist(),
        "loads": ticks(loads[(loads[:, 1] > start) & (loads[:, 0] < start + HOUR)].ravel()),
        "levels": (100 * own.level_at(battery, minutes) / battery.capacity).round().tolist() if battery else None,
    }
