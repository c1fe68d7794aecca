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
    history, log = History.read(result.solution, plant.paths.index), Log.of(plant)
    vehicles, ends = timelines(plant, log, history), completions(plant, log, history)
    times, battery = np.linspace(log.releases.min(), ends.max(), _SAMPLES), plant.battery
    levels = charging = None
    if battery:
        levels = np.array([own.level_at(battery, times) for own in vehicles]) / battery.capacity
        spans = np.array([span for own in vehicles for span in _gaining(battery, own)]).reshape(-1, 2)
        charging = _open_at(times, *spans.T)
    return Summary(
        solver=task.solver,
        metrics=result.metrics | {"objective": result.objective},
        seconds=result.seconds,
        services=ends - log.releases,
        lateness=(ends - log.dues).clip(0),
        delays=delays_by_node(plant, vehicles),
        times=times,
        backlog=_open_at(times, log.releases, history.services["pickup"]),
        levels=levels,
        charging=charging,
        replay=_replay(plant, log, history, vehicles),
    )


def _gaining(battery: Battery, own: Timeline) -> list[tuple[float, float]]:
    """A vehicle may stay on a charger long after it is full."""
    slowest = min(battery.charge, battery.slow_charge or battery.charge)
    missing = battery.capacity - own.levels[1][1:-1:2]
    return [(start, min(end, start + HOUR * gap / slowest)) for (start, end, _), gap in zip(own.charging, missing)]


def _open_at(times: np.ndarray, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    return np.searchsorted(np.sort(starts), times, "right") - np.searchsorted(np.sort(ends), times, "right")


def _replay(plant: Plant, log: Log, history: History, vehicles: list[Timeline]) -> dict[str, Any]:
    """For the report's script, in tenths of a second from the start of the busiest hour."""
    start = busiest_hour(log)
    minutes = start + np.arange(0, HOUR + 1, 60)

    def tenths(times: np.ndarray) -> list[int]:
        return (10 * (times - start)).clip(-10 * HOUR, 20 * HOUR).round().astype(int).tolist()

    def track(own: Timeline) -> dict[str, Any]:
        route = own.route
        first = max(int(np.searchsorted(route.departures, start)) - 1, 0)
        seen = slice(first, int(np.searchsorted(route.arrivals, start + HOUR)) + 1)
        loads = np.column_stack([own.starts[::2], own.ends[1::2]])
        battery = plant.battery
        return {
            "nodes": route.nodes[seen].tolist(),
            "arrivals": tenths(route.arrivals[seen]),
            "departures": tenths(route.departures[seen]),
            "loads": tenths(loads[(loads[:, 1] > start) & (loads[:, 0] < start + HOUR)].ravel()),
            "levels": (100 * own.level_at(battery, minutes) / battery.capacity).round().tolist() if battery else None,
        }

    backlog = _open_at(start + np.arange(0, HOUR + 1, 10), log.releases, history.services["pickup"])
    return {"vehicles": list(map(track, vehicles)), "backlog": backlog.tolist()}
