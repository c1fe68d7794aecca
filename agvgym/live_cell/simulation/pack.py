"""From a scenario to flat arrays, and from flat arrays to its history."""

from typing import Any, NamedTuple, get_args

import numpy as np

from agvgym.core.kernels.records import NONE
from agvgym.live_cell.problem.instance import LiveCell, Objective
from agvgym.live_cell.simulation.state import (
    BACKLOG,
    CHARGE_LOG,
    CLOCK,
    JOB,
    MOST_ROWS,
    OUTAGE,
    RESOURCE,
    ROW,
    STEP,
    State,
)
from agvgym.shop.simulation import pack as planning
from agvgym.shop.simulation.state import State as Plan


def max_rows(scenario: LiveCell) -> int:
    return MOST_ROWS


Outage = tuple[int, float, float]  # a resource, and when it goes down and comes back


class Future(NamedTuple):
    """What a scenario adds to its cell."""

    objective: Objective
    repair_time: float
    outages: list[Outage]
    factors: np.ndarray  # steps × 3, or one row for all
    warm_up: int


def pack(scenario: LiveCell) -> State:
    return assemble(planning.pack(scenario.cell), future_of(scenario))


def future_of(scenario: LiveCell) -> Future:
    names = scenario.cell.locations
    outages = [
        (names.index(str(each.machine)) if each.vehicle is None else len(names) + each.vehicle, each.start, each.end)
        for each in scenario.breakdowns
    ]
    factors = np.array([step for job in scenario.factors for step in job] or [(1, 1, 1)])
    return Future(scenario.objective, scenario.repair_time, outages, factors, scenario.warm_up)


def assemble(plan: Plan, future: Future) -> State:
    """It takes over the arrays of `plan`."""
    places, jobs, vehicles = len(plan.places), len(plan.jobs), len(plan.vehicles)
    is_flat = (plan.starts["missing"][:vehicles] > plan.vehicles["allowance"]).any()
    plan.cell["has_battery"] &= plan.cell["power"] > 0 or is_flat
    changes = sorted(change for who, down, up in future.outages for change in ((down, who, 1), (up, who, -1)))
    clock, log = np.zeros(1, CLOCK)[0], np.zeros(len(plan.steps), STEP)
    clock["objective"], clock["repair_time"] = get_args(Objective).index(future.objective), future.repair_time
    clock["outages"] = len(changes)
    log["empty_factor"], log["loaded_factor"], log["work_factor"] = future.factors.T
    arrivals = plan.jobs["release"].argsort(kind="stable")
    plan.jobs["counted"] = plan.jobs["weight"]
    plan.jobs["counted"][arrivals[: future.warm_up]] = 0
    clock["weights"], work = plan.jobs["counted"].sum() or 1, plan.jobs["first_tail"]
    weighted, makespan = (work * plan.jobs["counted"]).sum(), (work + plan.jobs["release"]).max()
    scales = {"flow_time": weighted / clock["weights"], "tardiness": weighted, "makespan": makespan}
    scales["costs"] = plan.episode["scale"] + plan.cell["tardiness_cost"] * weighted
    plan.episode["scale"] = scales[future.objective] or 1
    return State(
        episode=plan.episode,
        cell=plan.cell,
        travel=plan.travel,
        levels=plan.levels,
        fleet=plan.vehicles,
        routes=plan.jobs,
        steps=plan.steps,
        options=plan.options,
        starts=plan.starts,
        clock=clock,
        arrivals=arrivals,
        outages=np.array(changes, OUTAGE),
        jobs=np.zeros(jobs, JOB),
        present=np.zeros(jobs, np.int64),
        resources=np.zeros(places + vehicles, RESOURCE),
        first_places=plan.places,
        setups=plan.setups,
        log=log,
        charges=np.zeros((len(log) + vehicles) * plan.cell["levels"], CHARGE_LOG),
        rows=np.zeros(MOST_ROWS, ROW),
        backlogs=np.zeros(places, BACKLOG),
    )


def unpack(scenario: LiveCell, state: State) -> dict[str, Any]:
    """The history so far. An operation that has not started yet has the start -1."""
    cell, firsts = scenario.cell, state.routes["first_step"].tolist()
    operations, trips = [], []
    entries = state.log[["place", "start", "vehicle", "departure", "pickup", "turn"]][: state.cell["steps"]].tolist()
    for index, (job, (place, start, vehicle, departure, pickup, turn)) in enumerate(
        zip(state.steps["job"].tolist(), entries)
    ):
        step = {"job": job, "operation": index - firsts[job]}
        if place != NONE and step["operation"] < len(cell.jobs[job].operations):
            operations.append(step | {"machine": cell.locations[place], "start": start})
        if pickup != NONE:
            trips.append(step | {"vehicle": vehicle, "departure": departure, "pickup": pickup, "turn": turn})
    if state.cell["families"]:
        operations = _with_setups(state, operations)
    visits = [dict(zip(CHARGE_LOG.names or (), visit)) for visit in state.charges[: state.clock["charges"]].tolist()]
    for visit in visits:
        if visit["level"] == 1:
            del visit["level"]
    return {"operations": operations, "trips": trips, "charges": [visit for visit in visits if visit["start"] != NONE]}


def _with_setups(state: State, operations: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """In the order in which they were chosen, and with that moment if a setup followed."""
    entries = state.log[[state.routes["first_step"][each["job"]] + each["operation"] for each in operations]]
    return [
        operations[at]
        | ({"chosen": float(entries[at]["chosen"])} if entries[at]["chosen"] < entries[at]["start"] else {})
        for at in entries["machine_turn"].argsort().tolist()
    ]
