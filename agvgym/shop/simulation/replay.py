"""From a schedule back to the decisions that build it."""

from collections import defaultdict, deque
from collections.abc import Iterator
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any

from agvgym.core.data.instance import Solution
from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.errors import InputError
from agvgym.shop.problem.instance import Shop
from agvgym.shop.problem.solution import Charge, Processing, Schedule, Trip
from agvgym.shop.problem.timeline import timelines
from agvgym.shop.simulation.decisions import act
from agvgym.shop.simulation.pack import pack
from agvgym.shop.simulation.rows import CARRY, CHARGE, HOLD, MOVE, PROCESS
from agvgym.shop.simulation.state import State

Task = Processing | Trip | Charge
Span = tuple[float, float, Task]  # with its start and end


def in_order(shop: Shop, schedule: Schedule, routes: list[list[Span]] | None = None) -> list[Task]:
    """All tasks by time. Adding them one by one, each as early as it can be, makes none of them later.

    `routes` has each vehicle's trips and charges, where their order is known better than their times. The
    operations of each machine are then listed in their order too.
    """
    is_listed_in_order = routes is not None
    if routes is None:
        walks = timelines(shop, schedule)
        routes = [[(a.start, a.end, a.task) for a in walk if a.kind in ("loaded", "charging")] for walk in walks]
    spans: list[Span] = []
    links: list[tuple[int, int]] = []
    for route in routes:
        links += pairwise(range(len(spans), len(spans) + len(route)))
        spans += route
    lines = defaultdict(list)
    for step in schedule.operations:
        lines[step.machine].append(len(spans))
        spans.append((step.start, step.start + shop.jobs[step.job].operations[step.operation][step.machine], step))
    if shop.setups:
        for line in lines.values():
            links += pairwise(line if is_listed_in_order else sorted(line, key=lambda at: spans[at][0] + spans[at][1]))
    # Times alone leave tasks of no length in doubt, so each job's and each vehicle's order is spelt out.
    stages = sorted(
        (task.job, task.operation, isinstance(task, Processing), index)
        for index, (_, _, task) in enumerate(spans)
        if not isinstance(task, Charge)
    )
    links += [(a[-1], b[-1]) for a, b in pairwise(stages) if a[0] == b[0]]
    # Rounding cannot swap two operations' midpoints, as it can their starts. Piles go to whoever starts first.
    moments = [(start + end) / 2 if isinstance(task, Processing) else start for start, end, task in spans]
    return [spans[index][2] for index in _earliest_first(moments, links)]


def _earliest_first(moments: list[float], links: list[tuple[int, int]]) -> Iterator[int]:
    """Each index after those that are linked to it, or a `CycleError`."""
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(len(moments)), ()))
    for before, after in links:
        order.add(after, before)
    order.prepare()
    ready: list[tuple[float, int]] = []
    for _ in moments:
        for index in order.get_ready():
            heappush(ready, (moments[index], index))
        _, index = heappop(ready)
        order.done(index)
        yield index


def option_number(shop: Shop, state: State, job: int, operation: int, machine: str | None) -> int:
    """The index in `state.options` of a job's stop. The unloading station is the machine None."""
    first = state.steps[state.jobs[job]["first_step"] + operation]["first_option"]
    return int(first) + (0 if machine is None else list(shop.jobs[job].operations[operation]).index(machine))


def level_of(state: Any, charge: Charge) -> float:
    """The instance's own number for it, from which a solution's may differ in the last digits."""
    return float(min(state.levels[: state.cell["levels"]], key=lambda level: abs(level - charge.level)))


def actions_for(shop: Shop, solution: Solution) -> Iterator[int]:
    state = pack(shop)
    for kind, option, vehicle, level in _decisions(shop, state, Schedule.model_validate(solution)):
        action = _play(state, kind, option, vehicle, level)
        if action == NONE:
            raise InputError("the solution risks stranding a job beyond a battery's range, which is masked")
        yield action


def _decisions(shop: Shop, state: State, schedule: Schedule) -> Iterator[tuple[int, int, int, float]]:
    tasks = in_order(shop, schedule)
    machines = {(step.job, step.operation): step.machine for step in schedule.operations}
    queues: dict[str, deque[tuple[int, int]]] = defaultdict(deque)
    for task in tasks:
        if isinstance(task, Processing):
            queues[task.machine].append((task.job, task.operation))
    # The environment numbers vehicles that are alike in order of first use.
    labels = {vehicle: vehicle for vehicle in range(0 if shop.starts_alike else shop.fleet_size)}
    charges: list[tuple[int, float]] = []
    done = set()
    for task in tasks:
        if isinstance(task, Charge):
            charges.append((labels[task.vehicle], level_of(state, task)))
            continue
        stop = task.job, task.operation
        machine = machines.get(stop)
        option = option_number(shop, state, *stop, machine)
        if isinstance(task, Trip):
            yield MOVE, option, NONE, 0.0
            yield from ((CHARGE, option, *charge) for charge in charges)
            charges.clear()
            overtaken = machine is not None and queues[machine][0] != stop
            if overtaken:
                yield HOLD, option, NONE, 0.0
            yield CARRY, option, labels.setdefault(task.vehicle, len(labels)), 0.0
            if overtaken or machine is None:
                continue
        elif stop in done:
            continue
        else:
            yield PROCESS, option, NONE, 0.0
        assert machine is not None
        done.add(queues[machine].popleft())
        if machine == shop.unload and task.operation == len(shop.jobs[task.job].operations) - 1:
            yield PROCESS, option_number(shop, state, task.job, task.operation + 1, None), NONE, 0.0


@kernel
def _play(shop: State, kind: int, option: int, vehicle: int, level: float) -> int:
    for action in range(shop.episode.rows):
        row = shop.rows[action]
        fits = vehicle == NONE or (row.vehicle == vehicle and row.charge_level == level)
        if row.kind == kind and row.option == option and fits:
            act(shop, action)
            return action
    return NONE
