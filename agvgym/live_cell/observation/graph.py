"""A running cell as a graph, with the nodes and edges of the shop's. It is made from `state()`, so it has no future."""

from typing import Any

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.environments.views import View

COSTS = "operation_terms", "setup_times", "operation_family", "machine_family"  # those of the shop's keys that it has


def draw(state: View, rows: Any, unit: float) -> dict[str, np.ndarray]:
    """Times are in `unit`s from now. An operation whose job has not arrived has only zeros, and no edge."""
    job, number, now = state["operation_job"], state["operation_number"], state["now"]
    known, started = job != NONE, state["operation_start"] != NONE
    is_next = known & (number == state["job_next"][job])
    operations, machines, times = _options(state)
    choices = np.bincount(operations, minlength=len(job))
    shortest = np.where(known, np.inf, 0.0)
    np.minimum.at(shortest, operations, times)
    ends, tails = _ends_and_tails(state, shortest)
    work = np.bincount(machines, times / choices[operations] * ~started[operations], len(state["machine_free"]))
    carried, following = np.flatnonzero(state["operation_vehicle"] != NONE), np.flatnonzero(number > 0)
    vehicles, due = np.arange(len(state["vehicle_free"])), state["job_due"][job]
    has_due = known & np.isfinite(due)
    families = state["machine_family"][machines], state["operation_family"][operations]
    setups = np.zeros(len(times))
    if (both := (families[0] != NONE) & (families[1] != NONE)).any():
        setups[both] = state["setups"][machines[both], families[0][both], families[1][both]]
    reals = {
        "operation": [started, is_next, shortest / unit, known * (ends - now) / unit, tails / unit],
        "machine": [(state["machine_free"] - now) / unit, work / unit],
        "vehicle": [
            (state["vehicle_free"] - now) / unit,
            state["vehicle_level"],
            np.isin(vehicles, state["operation_vehicle"]),
        ],
        "processing_times": [times / unit],
        "operation_terms": [known * state["job_weight"][job], has_due, np.where(has_due, due - now, 0) / unit],
        "setup_times": [setups / unit],
    }
    first_operations = dict(zip(job[number == 0], np.flatnonzero(number == 0)))
    named = [NONE if row.job == NONE else first_operations[row.job] + row.operation for row in rows]
    wholes = {
        "operation__precedes__operation": [following - 1, following],
        "operation__runs_on__machine": [operations, machines],
        "operation__waits_at__machine": [np.flatnonzero(is_next), state["job_place"][job[is_next]]],
        "vehicle__carries__operation": [state["operation_vehicle"][carried], carried],
        "vehicle__stands_at__machine": [vehicles, state["vehicle_place"]],
        "row_nodes": [named, rows.machine, rows.vehicle],
        "operation_family": [state["operation_family"]],
        "machine_family": [state["machine_family"]],
    }
    graph = {name: np.column_stack(columns).astype(np.float32) for name, columns in reals.items()}
    return graph | {name: np.column_stack(columns).astype(np.int64) for name, columns in wholes.items()}


def _options(state: View) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each machine that an operation could have, until it has one."""
    operations, machines = state["option_operation"], state["option_machine"]
    chosen = state["operation_machine"][operations]
    kept = (operations != NONE) & ((chosen == NONE) | (chosen == machines))
    return operations[kept], machines[kept], state["option_time"][kept]


def _ends_and_tails(state: View, durations: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each operation's end by planned times, at the earliest, and its job's processing time after it."""
    number, starts = state["operation_number"], state["operation_start"]
    ends, tails = np.zeros(len(number)), np.zeros(len(number))
    for step in range(number.max(initial=-1) + 1):
        at = np.flatnonzero(number == step)
        earliest = np.maximum(ends[at - 1], state["now"]) if step else state["now"]
        ends[at] = np.where(starts[at] == NONE, earliest, starts[at]) + durations[at]
    for step in range(number.max(initial=0), 0, -1):
        at = np.flatnonzero(number == step)
        tails[at - 1] = tails[at] + durations[at]
    return ends, tails
