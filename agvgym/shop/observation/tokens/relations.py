"""How the shop's tokens bear on each other."""

import numpy as np

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.stepping import capped
from agvgym.core.kernels.tokens import Tokens, nearness
from agvgym.shop.observation.tokens.layout import AT, Workspace
from agvgym.shop.simulation.driving import least_driving
from agvgym.shop.simulation.state import State


@inline
def relate(shop: State, out: Tokens, work: Workspace, machines: int, operations: int, count: int) -> None:
    """Machines count as one job, and so do vehicles. `operations` is the first token after those."""
    together, rivals, near = out.relations[0], out.relations[1], out.relations[2]
    for machine in range(machines):
        shares = work.shares[machine]
        for a in range(count):
            for b in range(count if shares[a] > 0 else 0):
                rivals[a, b] = min(rivals[a, b] + shares[a] * shares[b], np.float32(1))
    for a in range(count):
        for b in range(count):
            together[a, b] = work.marks[a].job == work.marks[b].job and (a < machines) == (b < machines)
            near[a, b] = rivals[a, b] * (shop.cell.vehicles == 0 or shop.cell.families > 0)
            if shop.cell.families and near[a, b]:
                near[a, b] *= nearness(_setup(shop, work.marks[a], work.marks[b]) / shop.cell.unit)
    for a in range(machines, count if shop.cell.vehicles else 0):
        if a < operations or work.marks[a].origin != NONE:
            _relate_trips(shop, out, work, a, machines, operations, count)


@inline
def _setup(shop: State, before: Record, after: Record) -> float:
    return shop.setups[shop.places[before.place].table, before.family, after.family]


@inline
def _relate_trips(
    shop: State, out: Tokens, work: Workspace, a: int, vehicles: int, operations: int, count: int
) -> None:
    """A trip is near the vehicles that could make it, and near the trips that could follow it or a vehicle.

    A vehicle's rivals are all trips.
    """
    one, token, near, units = work.marks[a], out.tokens[a], out.relations[2], 1 / shop.cell.unit
    least, onward, approach, trips = NEVER, 0.0, 0.0, 1e-9
    for b in range(vehicles, count):
        other = work.marks[b]
        if b < operations <= a:
            near[a, b] = nearness(_lost_between(shop, other, one) * units)
        elif other.origin != NONE and (other.job != one.job or b > a):
            lost = _lost_between(shop, one, other)
            near[a, b], least = max(near[a, b], nearness(lost * units)), min(least, lost)
            onward, trips = onward + least_driving(shop, one.place, other.origin), trips + 1
            if a < operations:
                out.relations[1, a, b] = 1.0
            else:
                approach += least_driving(shop, other.place, one.origin)
    token[AT.onward], token[AT.usual_onward] = capped(2 * least * units), 2 * onward * units / trips
    token[AT.usual_approach] = 2 * approach * units / trips


@inline
def _lost_between(shop: State, before: Record, after: Record) -> float:
    """The empty drive, and half the wait: something else may yet fill that."""
    drive = least_driving(shop, before.place, after.origin)
    return drive + 0.5 * max(after.ready - before.free - drive, 0.0)
