"""What the batteries mean for each token and row."""

import numpy as np

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.core.kernels.stepping import capped
from agvgym.shop.observation.tokens.layout import AT, Workspace
from agvgym.shop.simulation.carriers import first_to_deliver, vehicles_on_offer
from agvgym.shop.simulation.driving import driving_time, lasts, least_driving, missing_at_charger
from agvgym.shop.simulation.kernel import foresee_charge
from agvgym.shop.simulation.rows import delivery
from agvgym.shop.simulation.state import State


@inline
def write_range(shop: State, token: np.ndarray, vehicle: Record) -> None:
    cell = shop.cell
    arrival, start, _ = foresee_charge(shop, vehicle, 1.0)
    token[AT.to_charger], token[AT.charge_delay] = (arrival - vehicle.free) / cell.unit, (start - arrival) / cell.unit
    token[AT.driving] = capped((vehicle.allowance - vehicle.missing) / cell.power / cell.unit / 2)


@inline
def write_need(shop: State, token: np.ndarray, mark: Record) -> None:
    cell = shop.cell
    back = least_driving(shop, mark.place, cell.charger)
    token[AT.to_charger] = back / cell.unit
    if mark.origin != NONE:
        driving = least_driving(shop, mark.origin, mark.place) + back
        token[AT.from_charger] = least_driving(shop, cell.charger, mark.origin) / cell.unit
        token[AT.driving], token[AT.need] = driving / cell.unit / 2, 2 * driving / (cell.range + 1e-9)


@inline
def charge_delay(shop: State, job: Record, destination: int, pickup: float) -> float:
    """Of a job's next trip, whose `pickup` is the soonest if no battery mattered."""
    carrier, _, drop = first_to_deliver(shop, job, destination, vehicles_on_offer(shop), 0)
    if carrier == NONE:
        return 0.0
    return max(drop - driving_time(shop, shop.vehicles[carrier], job.place, destination) - pickup, 0.0) / shop.cell.unit


@inline
def afterwards(shop: State, work: Workspace, row: Record) -> tuple[float, float]:
    """The details `out_of_range` and `next_delay`, of a row with a trip."""
    cell, vehicle, place = shop.cell, shop.vehicles[row.vehicle], signed(shop.options[row.option].place)
    recharged = driving_time(shop, vehicle, place, cell.charger)
    recharged += missing_at_charger(shop, vehicle, row.missing, place) / cell.charge_rate
    trips, too_far, least = 0, 0, NEVER
    for index in range(cell.jobs):
        job, token, is_own = shop.jobs[index], work.lines[index].token, index == row.job
        if token == NONE or (is_own and job.step + 1 == job.end_step):
            continue
        mark = work.marks[token + is_own]
        origin, ready = (place, row.end) if is_own else (mark.origin, mark.ready)
        if origin not in (NONE, mark.place):
            is_in_range = lasts(shop, vehicle, row.missing, place, job.mass, origin, mark.place)
            lost = driving_time(shop, vehicle, place if is_in_range else signed(cell.charger), origin)
            lost = max(lost + (0.0 if is_in_range else recharged), ready - delivery(shop, row))
            trips, too_far, least = trips + 1, too_far + (not is_in_range), min(least, lost)
    return (too_far / trips, capped(least / cell.unit)) if trips else (0.0, 0.0)
