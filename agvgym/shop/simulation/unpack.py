"""From flat arrays to a solution."""

from collections import defaultdict
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from agvgym.core.jit import kernel
from agvgym.core.kernels.records import NONE
from agvgym.shop.problem.instance import Shop
from agvgym.shop.simulation.costs import objective
from agvgym.shop.simulation.pack import drawn_name, place_names
from agvgym.shop.simulation.state import State


def unpack(shop: Shop | None, state: State) -> dict[str, Any]:
    """The schedule so far. An operation that is delivered and not yet started has the start -1."""
    names = place_names(shop) if shop else _drawn_names(len(state.places))
    count = state.cell["steps"]
    steps, visits = state.steps[:count], state.visits[:count]
    jobs, numbers = steps["job"].tolist(), steps["operation"].tolist()
    places = np.where(state.options["unloads"][steps["first_option"]], NONE, visits["place"]).tolist()
    operations = [
        {"job": job, "operation": number, "machine": names[place], "start": start}
        for job, number, place, start in zip(jobs, numbers, places, visits["start"].tolist())
        if place != NONE
    ]
    if state.cell["families"]:  # where times tie, the list tells a machine's order
        turns = visits["turn"][np.array(places) != NONE].tolist()
        operations = [operation for _, operation in sorted(zip(turns, operations), key=itemgetter(0))]
    trips, charges = [], []
    pickups: dict[int, list[float]] = defaultdict(list)
    order_matters = state.cell["empty_cost"] or state.cell["energy_cost"] or state.levels[0] < 1
    if state.cell["trips"]:
        columns = [visits[key].tolist() for key in ("trip_number", "vehicle", "pickup", "charge_start", "charge_level")]
        for _, vehicle, pickup, charge_start, level, job, number in sorted(zip(*columns, jobs, numbers)):
            if vehicle != NONE:
                trips.append({"job": job, "operation": number, "vehicle": vehicle, "pickup": pickup})
                if charge_start != NONE:
                    charges.append(
                        {"vehicle": vehicle, "start": charge_start} | ({"level": level} if level < 1 else {})
                    )
                    if order_matters and charge_start in (pickup, *pickups[vehicle][-1:]):
                        charges[-1]["after"] = len(pickups[vehicle])
                pickups[vehicle].append(pickup)
    return {"operations": operations, "trips": trips, "charges": charges}


def options_taken(state: State) -> np.ndarray:
    """Those that the schedule so far has chosen, in the order of their steps."""
    return np.flatnonzero(state.options["place"] == state.visits["place"][state.options["step"]])


@cache
def _drawn_names(places: int) -> list[str]:
    return list(map(drawn_name, range(places)))


@kernel
def objective_of(shop: State) -> float:
    """The objective of the finished schedule that the state holds."""
    return objective(shop)
