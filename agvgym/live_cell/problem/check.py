"""Whether a history could have happened in a scenario. Nothing here shares code with the simulator."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from agvgym.core.data.checking import read_solution, refuse
from agvgym.core.data.instance import Integer, Metrics, Number, Solution
from agvgym.core.data.tolerance import TOLERANCE, exceeds
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.shop.problem import check
from agvgym.shop.problem.metrics import summarise
from agvgym.shop.problem.solution import Charge, Processing, Schedule, Trip
from agvgym.shop.problem.timeline import Activity, Kind, Spans, Work, in_turn, machine_setups, trip_ends

Span = tuple[float, float]


class LiveProcessing(Processing):
    chosen: Number | None = None  # when its setup began, if it had one


class LiveTrip(Trip):
    departure: Number  # when the vehicle set off for the pickup
    turn: Integer = 0  # orders tasks that set off at one moment


class LiveCharge(Charge):
    departure: Number
    turn: Integer = 0


class History(Schedule):
    operations: list[LiveProcessing]  # type: ignore[assignment]
    trips: list[LiveTrip] = []  # type: ignore[assignment]  # noqa: RUF012
    charges: list[LiveCharge] = []  # type: ignore[assignment]  # noqa: RUF012


class Calendar:
    """When each machine, by name, and each vehicle, by number, is down."""

    def __init__(self, scenario: LiveCell) -> None:
        self.outages: dict[str | int | None, list[Span]] = defaultdict(list)
        for breakdown in sorted(scenario.breakdowns, key=lambda breakdown: breakdown.start):
            spans = self.outages[breakdown.vehicle if breakdown.machine is None else breakdown.machine]
            if spans and breakdown.start <= spans[-1][1]:
                spans[-1] = spans[-1][0], max(spans[-1][1], breakdown.end)
            else:
                spans.append((breakdown.start, breakdown.end))

    def finish(self, resource: str | int, start: float, work: float) -> float:
        """When work that begins at `start` is done, pausing for every breakdown."""
        spans = self.outages[resource]
        for index in range(bisect_right(spans, start, key=lambda span: span[1]), len(spans)):
            down, up = spans[index]
            if start + work <= max(down, start):
                break
            start, work = up, work - max(down - start, 0)
        return start + work


def measure(scenario: LiveCell, solution: Solution) -> Metrics:
    cell, history = scenario.cell, read_solution(History, solution)
    refuse([*check.operations_are_complete(cell, history)])
    refuse([*check.trips_are_complete(cell, history), *check.vehicles_exist(cell, history)])
    work, walks = follow(scenario, history)
    completions, size = [job.release for job in cell.jobs], cell.typical_time
    broken = [
        *_jobs_keep_order(scenario, work, walks, completions, size),
        *_do_one_at_a_time(scenario, work, walks, size),
        *_setups_fit(scenario, history, work, walks, size),
        *check.loads_fit(cell, history),
    ]
    if cell.battery:
        broken += [
            *check.batteries_last(cell, cell.battery, walks),
            *check.charges_end_at_levels(cell, cell.battery, walks),
            *check.piles_suffice(cell, cell.battery, walks, size),
        ]
    refuse([*broken, *check.vehicles_arrive(walks, size)])
    metrics = summarise(counted := scenario.counted_cell, completions, work, walks)
    metrics["flow_time"] /= sum(job.weight for job in counted.jobs) or 1
    metrics["dispatches"] = len(history.operations) + len(history.trips) + len(history.charges)
    return metrics if scenario.objective == "costs" else metrics | {"objective": metrics[scenario.objective]}


def follow(scenario: LiveCell, history: History) -> tuple[Work, list[list[Activity]]]:
    """What each machine and vehicle did, with the true times."""
    cell, calendar = scenario.cell, Calendar(scenario)
    work: Work = {machine: [] for machine in cell.machines}
    for step in history.operations:
        time = (
            cell.jobs[step.job].operations[step.operation][step.machine] * scenario.factor(step.job, step.operation)[2]
        )
        work[step.machine].append(
            (step.start, calendar.finish(step.machine, step.start, time), step.job, step.operation)
        )
    ends = trip_ends(cell, history)
    return work, [_walk(scenario, calendar, history, ends, vehicle) for vehicle in range(cell.fleet_size)]


def _walk(
    scenario: LiveCell, calendar: Calendar, history: History, ends: dict[tuple[int, int], tuple[str, str]], vehicle: int
) -> list[Activity]:
    """A drive uses the energy of its planned time: a vehicle that is held up is standing still."""
    cell, battery, walk = scenario.cell, scenario.cell.battery, list[Activity]()
    place, missing = cell.vehicle_start(vehicle)[0], cell.missing_at_start(vehicle)
    full = cell.capacity_of(model := cell.vehicle(vehicle))

    def drive(kind: Kind, start: float, goal: str, factor: float, mass: float = 0.0, handling: float = 0.0) -> None:
        nonlocal place, missing
        time, place = cell.driving_time(model, place, goal), goal
        energy, end = time * cell.power(mass), calendar.finish(vehicle, start, time * factor + handling)
        missing += energy
        walk.append(Activity(kind, start, end, place, full - missing, task, time, energy))

    def stand(kind: Kind, until: float) -> None:
        walk.append(Activity(kind, walk[-1].end, until, place, full - missing, task))

    tasks: list[LiveTrip | LiveCharge] = [*history.trips, *history.charges]
    for task in sorted(
        (task for task in tasks if task.vehicle == vehicle), key=lambda task: (task.departure, task.turn)
    ):
        if isinstance(task, LiveTrip):
            origin, destination = ends[task.job, task.operation]
            empty, loaded, _ = scenario.factor(task.job, task.operation)
            drive("empty", task.departure, origin, empty)
            stand("waiting", task.pickup)
            drive("loaded", task.pickup, destination, loaded, cell.jobs[task.job].mass, 2 * cell.handling)
        elif battery:
            drive("empty", task.departure, battery.charger, 1)
            stand("queueing", task.start)
            gain = max(missing - (1 - task.level) * full, 0.0)
            missing -= gain
            stand("charging", task.start + gain / battery.charge_rate)
    return walk


def _jobs_keep_order(
    scenario: LiveCell, work: Work, walks: list[list[Activity]], ready: list[float], size: float
) -> Iterator[str]:
    """It also moves each job's time in `ready` from its release on to its completion."""
    tasks = [(job, operation, 1, start, end) for steps in work.values() for start, end, job, operation in steps]
    for trip in (activity for walk in walks for activity in walk if activity.kind == "loaded"):
        assert isinstance(trip.task, LiveTrip)
        tasks.append((trip.task.job, trip.task.operation, 0, trip.start, trip.end))
        if exceeds(scenario.cell.jobs[trip.task.job].release, trip.task.departure, size):
            yield f"a vehicle sets off for job {trip.task.job} before it has arrived"
    for job, operation, _, start, end in sorted(tasks):
        if exceeds(ready[job], start, size):
            yield f"job {job} goes on to operation {operation} at {start:.10g}, before it is ready at {ready[job]:.10g}"
        ready[job] = end


def setups_as_run(scenario: LiveCell, history: History, work: Work) -> Spans:
    setups, spans = machine_setups(scenario.cell, work), Spans()
    for step in history.operations:
        if time := setups.get((step.job, step.operation)):
            begun = step.start - time if step.chosen is None else step.chosen
            spans.setdefault(step.machine, []).append((begun, step.start - begun))
    return spans


def _setups_fit(
    scenario: LiveCell, history: History, work: Work, walks: list[list[Activity]], size: float
) -> Iterator[str]:
    """A machine is set up only once its next job is there, and not while it is down."""
    cell, calendar, setups = scenario.cell, Calendar(scenario), machine_setups(scenario.cell, work)
    ready = {(job, 0): each.release for job, each in enumerate(cell.jobs)}
    ready |= {(job, operation + 1): end for steps in work.values() for _, end, job, operation in steps}
    for trip in (activity for walk in walks for activity in walk if activity.kind == "loaded"):
        assert isinstance(trip.task, LiveTrip)
        ready[trip.task.job, trip.task.operation] = trip.end
    chosen = {(step.job, step.operation): step.chosen or 0 for step in history.operations}
    if setups:
        for machine, steps in work.items():
            free = cell.machine_free.get(machine, 0)
            for start, end, *key in in_turn(steps):
                if time := setups.get(step := (key[0], key[1])):
                    done = calendar.finish(
                        machine, max(free, ready[step], chosen[step]), max(time - TOLERANCE * size, 0)
                    )
                    if exceeds(done, start, size):
                        yield f"machine {machine} starts job {step[0]} at {start:.10g}, but is set up until {done:.7g}"
                free = end


def _do_one_at_a_time(scenario: LiveCell, work: Work, walks: list[list[Activity]], size: float) -> Iterator[str]:
    cell = scenario.cell
    spans = {
        f"machine {name}": [(0.0, cell.machine_free.get(name, 0)), *sorted(step[:2] for step in steps)]
        for name, steps in work.items()
    }
    spans |= {
        f"vehicle {v}": [(0.0, cell.vehicle_start(v)[2]), *((a.start, a.end) for a in walk)]
        for v, walk in enumerate(walks)
    }
    for name, busy in spans.items():
        for (_, end), (start, _) in pairwise(busy):
            if exceeds(end, start, size):
                yield f"{name} starts something at {start:.10g}, while it is busy until {end:.10g}"
