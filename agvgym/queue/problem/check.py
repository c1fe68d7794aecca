"""The queue's rules, written plainly. Nothing here shares code with the compiled kernel."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import exceeds
from agvgym.queue.problem.instance import Queue
from agvgym.queue.problem.solution import Entry, Roster, TopUp


@dataclass(frozen=True)
class Activity:
    job: int | None  # None for a recharge
    start: float
    end: float
    level: float  # at the end


def measure(queue: Queue, solution: Solution) -> Metrics:
    roster = read_solution(Roster, solution)
    refuse([*_is_complete(queue, roster)])
    walks = [timeline(queue, vehicle, work) for vehicle, work in enumerate(roster.vehicles)]
    refuse([*_batteries_hold(queue, walks)])
    vehicles = [_vehicle(walk) for walk in walks]
    makespan = max(vehicle["end"] for vehicle in vehicles)
    totals = {key: sum(vehicle[key] for vehicle in vehicles) for key in ("charges", "charging")}
    return {"objective": makespan, "makespan": makespan, **totals, "vehicles": vehicles}


def timeline(queue: Queue, vehicle: int, work: list[Entry]) -> list[Activity]:
    def entry_of(value: float | tuple[float, ...]) -> float:
        return value[vehicle] if isinstance(value, tuple) else value

    walk, time, level = [], 0.0, queue.battery_capacity
    for entry in work:
        if isinstance(entry, int):
            job, duration, gain = entry, entry_of(queue.jobs[entry].duration), -entry_of(queue.jobs[entry].energy)
        else:
            job, gain = None, entry.charge if isinstance(entry, TopUp) else queue.battery_capacity - level
            duration = gain / queue.charge_rate if queue.charge_rate else queue.charge_time or 0.0
        walk.append(Activity(job, time, time + duration, level + gain))
        time, level = time + duration, level + gain
    return walk


def _is_complete(queue: Queue, roster: Roster) -> Iterator[str]:
    if len(roster.vehicles) > queue.vehicles:
        yield f"there is work for {len(roster.vehicles)} vehicles, and only {queue.vehicles} exist"
    entries = [entry for work in roster.vehicles for entry in work]
    runs = Counter(entry for entry in entries if isinstance(entry, int))
    for job in sorted(runs.keys() | set(range(len(queue.jobs)))):
        if not 0 <= job < len(queue.jobs):
            yield f"job {job} does not exist"
        elif runs[job] != 1:
            yield f"job {job} is run {runs[job]} times, not once"
    if not queue.charge_rate and any(isinstance(entry, TopUp) for entry in entries):
        yield "a partial recharge needs an instance with a charge_rate"


def _batteries_hold(queue: Queue, walks: list[list[Activity]]) -> Iterator[str]:
    for vehicle, walk in enumerate(walks):
        for activity in walk:
            if activity.job is not None and exceeds(0, activity.level, queue.battery_capacity):
                yield f"vehicle {vehicle} lacks {-activity.level:.10g} of the energy for job {activity.job}"
            if activity.job is None and exceeds(activity.level, queue.battery_capacity, queue.battery_capacity):
                yield f"vehicle {vehicle} recharges to {activity.level:.10g}, above the battery's capacity"


def _vehicle(walk: list[Activity]) -> Metrics:
    jobs = [activity for activity in walk if activity.job is not None]
    charges = [activity for activity in walk if activity.job is None]
    return {
        "jobs": len(jobs),
        "charges": len(charges),
        "working": float(sum(job.end - job.start for job in jobs)),
        "charging": float(sum(charge.end - charge.start for charge in charges)),
        "end": jobs[-1].end if jobs else 0.0,
    }
