"""The present state of a running cell, as an instance that any planning solver takes."""

from typing import Any

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.live_cell.problem.instance import LiveCell
from agvgym.live_cell.simulation.estimates import free_in, time_left
from agvgym.live_cell.simulation.state import CHARGING, HOMING, QUEUED, QUEUEING, WORKING, State
from agvgym.shop.problem.costs import Costs
from agvgym.shop.problem.instance import Cell

_LATENESS_WEIGHT = 100  # so that the makespan only breaks ties


@kernel
def _estimate(live: State, free: np.ndarray) -> None:
    for place in range(live.cell.places):
        free[place] = time_left(live, live.resources[place])
    for index in range(live.cell.vehicles):
        free[live.cell.places + index] = free_in(live, index)


def snapshot(scenario: LiveCell, state: State) -> tuple[Cell | None, list[tuple[int, int]]]:
    """The work that is still to decide, with now as time 0, and each of its jobs' number and first step.

    Tasks under way are taken to end as planned. A flow time is a tardiness with every job due now.
    """
    cell, names, now = scenario.cell, scenario.cell.locations, state.clock["now"]
    estimates = np.empty(len(names) + cell.fleet_size)
    _estimate(state, estimates)
    free = estimates.round(2).tolist()
    jobs, origins = [], []
    for index in state.present[: state.clock["present"]].tolist():
        status, step, place, _, option, vehicle = state.jobs[index].item()
        first, planned = step + (status == WORKING) - int(state.routes[index]["first_step"]), cell.jobs[index]
        operations, release = list(planned.operations[first:]), free[place] if status == WORKING else 0
        if vehicle != NONE:
            place, release = state.options[option]["place"], free[len(names) + vehicle]
        if operations and (vehicle != NONE or status == QUEUED):
            operations[0] = {names[place]: operations[0][names[place]]}
        if operations or cell.unload not in (None, names[place]):
            due = 0 if scenario.objective == "flow_time" else planned.due and max(round(planned.due - now, 2), 0)
            family = planned.family[first:] if isinstance(planned.family, tuple) else planned.family
            job = {"operations": operations, "release": release, "location": names[place], "due": due}
            jobs.append(job | {"family": family, "weight": planned.weight, "mass": planned.mass})
            origins.append((index, first))
    if not jobs:
        return None, []
    plant = cell.model_dump(
        include={"locations", "travel", "load", "unload", "vehicles", "handling", "battery", "setups"}
    )
    running = {"jobs": jobs, "machine_free": dict(zip(names, free)), **_vehicles(cell, state, free[len(names) :])}
    families = [None, *cell.families]
    set_up = {name: families[number] for name, number in zip(names, state.resources["family"]) if number}
    return Cell(**plant, **running, machine_family=set_up, **costs_to_plan_by(scenario)), origins


def costs_to_plan_by(scenario: LiveCell) -> dict[str, Any]:
    if scenario.objective == "costs":
        return {"costs": scenario.cell.costs}
    return {"costs": Costs(tardiness=0 if scenario.objective == "makespan" else _LATENESS_WEIGHT)}


def _vehicles(cell: Cell, state: State, free: list[float]) -> dict[str, Any]:
    battery, states, piles = cell.battery, [], []
    for vehicle, model, time in zip(state.resources[len(cell.locations) :], cell.fleet, free):
        level = max(cell.capacity_of(model) - float(vehicle["missing"]), 0.0) if battery else None
        if vehicle["doing"] in (HOMING, QUEUEING, CHARGING):
            level = cell.capacity_of(model) * float(vehicle["charge_level"])
            piles.append(time)
        states.append({"location": cell.locations[vehicle["place"]], "level": level, "free": time})
    return {"vehicle_states": states, "pile_free": sorted(piles, reverse=True)[: (battery and battery.piles) or 0]}
