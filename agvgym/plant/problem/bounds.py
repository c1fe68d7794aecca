"""What no dispatcher can beat, however many vehicles it has."""

import numpy as np

from agvgym.plant.problem.instance import Plant
from agvgym.plant.problem.timeline import Log


def least_services(plant: Plant, log: Log) -> np.ndarray:
    """By order, its service time if it were alone in the plant and a vehicle stood ready."""
    layout = plant.layout
    return (
        layout.least_drive[log.origins, log.destinations]
        + layout.handling[log.origins]
        + layout.handling[log.destinations]
    )


def lower_bound(plant: Plant) -> float:
    log = Log.of(plant)
    least = least_services(plant, log)
    if plant.objective == "tardiness":
        return float(((log.releases + least - log.dues).clip(0) * log.weights).sum())
    return float((least @ log.weights + least_queues(plant, log).sum() * log.weights.min()) / log.weights.sum())


def least_queues(plant: Plant, log: Log) -> np.ndarray:
    """By order, a wait for a turn at a station. No history has a smaller sum.

    Each order counts at one of its two stations, and is left out at the other. What
    remains are equal jobs on equal machines, for which first come, first served gives the least sum.
    """
    layout, count = plant.layout, len(log.releases)
    if not plant.traffic:
        return np.zeros(count)
    drives = layout.least_drive[log.origins, log.destinations]
    ready = np.array([log.releases, log.releases + layout.handling[log.origins] + drives])
    stations = np.array([log.origins, log.destinations + len(layout.stations)])
    goals = [*range(len(layout.stations)), *layout.drops]
    bays = np.array([len(layout.goals[goal]) for goal in goals])
    turns = np.tile(layout.handling, 2)
    counted = np.tile(drives > 0, (2, 1))  # or one vehicle might serve several without leaving
    waits = _waits(ready, stations, counted, bays, turns)
    # Orders that queue together should count at the same end, so the choice is for all of a station's, or a pair's.
    pairs = np.unique(stations, axis=1, return_inverse=True)[1].ravel()
    gains = [np.bincount(groups, waits[1] - waits[0])[groups] for groups in (pairs, *stations)]
    ends = (np.array([gain <= 0, gain > 0]) for gain in gains)  # whether an order counts at its pickup, and at its drop
    choices = (_waits(ready, stations, counted & end, bays, turns) for end in ends)
    return max(choices, key=np.sum).sum(axis=0)


def _waits(
    ready: np.ndarray, stations: np.ndarray, counted: np.ndarray, bays: np.ndarray, turns: np.ndarray
) -> np.ndarray:
    waits, jobs = np.zeros(ready.size), np.flatnonzero(counted)
    jobs = jobs[np.lexsort([ready.flat[jobs], stations.flat[jobs]])]
    if len(jobs):
        for at_station in np.split(jobs, np.flatnonzero(np.diff(stations.flat[jobs])) + 1):
            station = stations.flat[at_station[0]]
            for line in (at_station[bay :: bays[station]] for bay in range(bays[station])):
                slack = ready.flat[line] - turns[station] * np.arange(len(line))
                waits[line] = np.maximum.accumulate(slack) - slack
    return waits.reshape(ready.shape)
