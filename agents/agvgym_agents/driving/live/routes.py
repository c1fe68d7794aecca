"""What the live dispatcher answers with."""

from typing import Literal, NamedTuple

import numpy as np

from agvgym.core.kernels.records import Records
from agvgym.plant.simulation.state import State
from agvgym.plant.traffic.state import REFILLING, WORKING

Action = Literal["pick", "drop", "charge"]


class Errand(NamedTuple):
    vehicle: int
    kind: Literal["serve", "charge", "park"]
    target: str  # an order's name, or a node's


class Step(NamedTuple):
    """A drive to a node or, with an action, work on the node that the step before it reached."""

    number: int  # they rise for as long as the dispatcher lives, and may skip
    node: str
    time: float  # when it is expected to be done
    released: bool  # the vehicle may do it now. A released step never changes its node
    action: Action | None = None
    order: str | None = None  # that it picks or drops
    station: str | None = None


def slots(state: State, vehicle: int, first: int, last: int) -> np.ndarray:
    """Where those positions of a plan are in `visits`."""
    ring = state.floor["ring"]
    return state.floor["heads"] + vehicle * ring + np.arange(first, last + 1) % ring


def slots_at(state: State, positions: np.ndarray) -> np.ndarray:
    """The same for one position of each vehicle."""
    ring = state.floor["ring"]
    return state.floor["heads"] + np.arange(len(positions)) * ring + positions % ring


def visits_of(state: State, vehicle: int, first: int, last: int) -> Records:
    return state.visits.take(slots(state, vehicle, first, last))


def steps_of(
    state: State, vehicle: int, last: int, nodes: list[str], stations: list[str], name: str | None
) -> list[Step]:
    """From where it was reported to the position `last`; `name` is its order's. The first step has no action."""
    plan, order, steps = state.plans[vehicle], state.orders[state.vehicles[vehicle]["order"]], list[Step]()
    first, granted = int(plan["reached"]), int(plan["granted"])
    visits = visits_of(state, vehicle, first, min(last, plan["last"]))
    columns = (visits[key].tolist() for key in ("spot", "kind", "is_loaded", "drive", "ready"))
    for number, (spot, kind, is_loaded, drive, time) in enumerate(zip(*columns), first):
        step = number, nodes[spot], time, number <= granted
        if drive or not steps:
            steps.append(Step(*step))
        elif kind == WORKING and is_loaded:
            steps.append(Step(*step, "drop", name, stations[order["destination"]]))
        elif kind == WORKING:
            steps.append(Step(*step, "pick", name, stations[order["origin"]]))
        elif kind == REFILLING:
            steps.append(Step(*step, "charge"))
    return steps
