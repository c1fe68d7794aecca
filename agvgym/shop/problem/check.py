"""The shop's rules, written plainly. Nothing here shares code with the compiled kernel."""

from collections import Counter
from collections.abc import Iterator

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Metrics, Solution
from agvgym.core.data.tolerance import exceeds, same
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.metrics import summarise
from agvgym.shop.problem.parts import Battery
from agvgym.shop.problem.solution import Charge, Processing, Schedule, Trip
from agvgym.shop.problem.timeline import (
    Activity,
    Work,
    in_turn,
    machine_setups,
    machine_work,
    timelines,
    trip_ends,
    trip_time,
)


def measure(shop: Shop, solution: Solution) -> Metrics:
    schedule = read_solution(Schedule, solution)
    # Each stage can only be judged once the one before it holds.
    refuse([*operations_are_complete(shop, schedule)])
    refuse([*trips_are_complete(shop, schedule), *vehicles_exist(shop, schedule)])
    work, walks, size = machine_work(shop, schedule), timelines(shop, schedule), shop.typical_time
    broken = [*_jobs_keep_order(shop, schedule, size), *_machines_do_one(shop, work, size)]
    broken += [*vehicles_arrive(walks, size), *loads_fit(shop, schedule)]
    if battery := shop.battery:
        broken += [
            *batteries_last(shop, battery, walks),
            *charges_end_at_levels(shop, battery, walks),
            *_charges_fit(shop, walks),
            *piles_suffice(shop, battery, walks, size),
        ]
    refuse(broken)
    return summarise(shop, _completions(shop, schedule), work, walks)


def _name(job: int, operation: int) -> str:
    return f"job {job} operation {operation}"


def _end(shop: Shop, step: Processing) -> float:
    return step.start + shop.jobs[step.job].operations[step.operation][step.machine]


def operations_are_complete(shop: Shop, schedule: Schedule) -> Iterator[str]:
    due = {(j, o): machines for j, job in enumerate(shop.jobs) for o, machines in enumerate(job.operations)}
    listed = Counter((step.job, step.operation) for step in schedule.operations)
    for key in due:
        if listed[key] != 1:
            yield f"{_name(*key)} is scheduled {listed[key]} times, not once"
    for step in schedule.operations:
        key = step.job, step.operation
        if key not in due:
            yield f"{_name(*key)} does not exist"
        elif step.machine not in due[key]:
            yield f"{_name(*key)} cannot run on machine {step.machine!r}"


def trips_are_complete(shop: Shop, schedule: Schedule) -> Iterator[str]:
    due = trip_ends(shop, schedule)
    listed = Counter((trip.job, trip.operation) for trip in schedule.trips)
    for key, (origin, destination) in due.items():
        if listed[key] != 1:
            yield f"{_name(*key)} needs one trip from {origin} to {destination}, and has {listed[key]}"
    for key in sorted(listed.keys() - due.keys()):
        yield f"{_name(*key)} has a trip, and needs none"


def vehicles_exist(shop: Shop, schedule: Schedule) -> Iterator[str]:
    named = {trip.vehicle for trip in schedule.trips} | {charge.vehicle for charge in schedule.charges}
    for vehicle in sorted(named - set(range(shop.fleet_size))):
        yield f"vehicle {vehicle} does not exist: there are {shop.fleet_size}"
    if schedule.charges and not shop.battery:
        yield "there are charges, but the vehicles have no battery"


def _job_tasks(shop: Shop, schedule: Schedule) -> list[list[tuple[str, float, float]]]:
    """Each job's trips and operations in the order they must happen, as name, start and end."""
    ends = trip_ends(shop, schedule)
    tasks = {}
    for trip in schedule.trips:
        key = trip.job, trip.operation
        tasks[*key, 0] = f"the trip to {_name(*key)}", trip.pickup, trip.pickup + trip_time(shop, trip, *ends[key])
    for step in schedule.operations:
        tasks[step.job, step.operation, 1] = _name(step.job, step.operation), step.start, _end(shop, step)
    jobs: list[list[tuple[str, float, float]]] = [[] for _ in shop.jobs]
    for (job, _, _), task in sorted(tasks.items()):
        jobs[job].append(task)
    return jobs


def _completions(shop: Shop, schedule: Schedule) -> list[float]:
    return [tasks[-1][2] for tasks in _job_tasks(shop, schedule)]


def _jobs_keep_order(shop: Shop, schedule: Schedule, size: float) -> Iterator[str]:
    for job, tasks in zip(shop.jobs, _job_tasks(shop, schedule)):
        ready = job.release
        for name, start, end in tasks:
            if exceeds(ready, start, size):
                yield f"{name} starts at {start:.10g}, before the job is ready at {ready:.10g}"
            ready = end


def _machines_do_one(shop: Shop, work: Work, size: float) -> Iterator[str]:
    setups = machine_setups(shop, work)
    for machine, steps in work.items():
        free, last = shop.machine_free.get(machine, 0), None
        for start, end, job, operation in in_turn(steps):
            name, setup = _name(job, operation), setups.get((job, operation), 0)
            if exceeds(free, start, size) and last:
                yield f"machine {machine} starts {name} at {start:.10g}, while {last} runs until {free:.10g}"
            elif exceeds(free, start, size):
                yield f"machine {machine} starts {name} before it is free at {free:.10g}"
            elif exceeds(free + setup, start, size):
                yield f"machine {machine} starts {name} at {start:.10g}, while it is set up until {free + setup:.10g}"
            free, last = end, name


def vehicles_arrive(walks: list[list[Activity]], size: float) -> Iterator[str]:
    for vehicle, walk in enumerate(walks):
        for wait in walk:
            if exceeds(wait.start, wait.end, size):
                task = f"pick up job {wait.task.job}" if isinstance(wait.task, Trip) else "charge"
                yield (
                    f"vehicle {vehicle} is to {task} at {wait.end:.10g}, but reaches {wait.place} at {wait.start:.10g}"
                )


def loads_fit(shop: Shop, schedule: Schedule) -> Iterator[str]:
    for trip in schedule.trips:
        if (mass := shop.jobs[trip.job].mass) > (vehicle := shop.vehicle(trip.vehicle)).payload:
            yield (
                f"vehicle {trip.vehicle} carries job {trip.job}, whose mass of {mass:g} is above its max_mass of "
                f"{vehicle.max_mass:g}"
            )


def charges_end_at_levels(shop: Shop, battery: Battery, walks: list[list[Activity]]) -> Iterator[str]:
    for vehicle, walk in enumerate(walks):
        capacity = shop.capacity_of(shop.vehicle(vehicle))
        for arrival in (activity for activity in walk if activity.kind == "queueing"):
            assert isinstance(arrival.task, Charge)
            level = arrival.task.level
            charge = f"vehicle {vehicle} charges at {arrival.end:.10g} to the level {level:g}"
            if not any(same(level, known) for known in battery.levels):
                yield f"{charge}, which is none of {', '.join(f'{known:g}' for known in battery.levels)}"
            elif exceeds(arrival.level, level * capacity, capacity):
                yield f"{charge}, below the {arrival.level / capacity:.6g} that it has"


def batteries_last(shop: Shop, battery: Battery, walks: list[list[Activity]]) -> Iterator[str]:
    for vehicle, walk in enumerate(walks):
        for trip in (activity for activity in walk if activity.kind == "loaded"):
            left = trip.level - shop.power() * shop.driving_time(shop.vehicle(vehicle), trip.place, battery.charger)
            if exceeds(battery.reserve, left, shop.capacity_of(shop.vehicle(vehicle))):
                yield (
                    f"vehicle {vehicle} would reach the charger with {left:.10g} after its trip at "
                    f"{trip.start:.10g}, below the reserve of {battery.reserve:g}"
                )


def _charges_fit(shop: Shop, walks: list[list[Activity]]) -> Iterator[str]:
    for vehicle, walk in enumerate(walks):
        work = [activity for activity in walk if activity.kind in ("loaded", "charging")]
        # A vehicle of a running plant has its earlier trips behind it.
        kinds = ["loaded" if shop.vehicle_states else "start", *(activity.kind for activity in work), "end"]
        for before, activity, after in zip(kinds, work, kinds[2:]):
            if activity.kind == "charging" and not before == after == "loaded":
                yield f"vehicle {vehicle} charges at {activity.start:.10g}, which is not between two trips"


def piles_suffice(shop: Shop, battery: Battery, walks: list[list[Activity]], size: float) -> Iterator[str]:
    """A charge that takes no time takes no pile."""
    charges = [(a.start, a.end) for walk in walks for a in walk if a.kind == "charging" and a.duration]
    ends = list(shop.pile_free)
    for start, end in sorted(charges):
        ends = [*(other for other in ends if exceeds(other, start, size)), end]
        if battery.piles and len(ends) > battery.piles:
            yield f"{len(ends)} vehicles charge at {start:.10g}, on {battery.piles} pile(s)"
