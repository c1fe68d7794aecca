"""The objective, for every kernel. A new cost is a term in one of the first three functions."""

from typing import Any

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NONE, Record
from agvgym.shop.simulation.driving import energy
from agvgym.shop.simulation.state import State


@inline
def trip_cost(cell: Record, empty: float, loaded: float, mass: float, charges: bool) -> float:
    driving = cell.empty_cost * empty + cell.loaded_cost * loaded
    return driving + cell.charge_cost * charges + cell.energy_cost * energy(cell, empty, loaded, mass)


@inline
def operation_cost(cell: Record, option: Record, setup: float) -> float:
    return option.cost + cell.setup_cost * setup


@inline
def completion_cost(cell: Record, job: Record, end: float) -> float:
    """Tardiness is kept apart, in `lateness`, as plain shops have it too."""
    return cell.flow_cost * job.weight * (end - job.release)


@inline
def lateness(job: Record, end: float) -> float:
    return job.weight * max(end - job.due, 0.0)


@inline
def price(shop: State, makespan: float, hired: float, tardiness: float, spent: float) -> float:
    cell = shop.cell
    return cell.makespan_weight * makespan + cell.vehicle_price * hired + cell.tardiness_cost * tardiness + spent


@inline
def objective(shop: State) -> float:
    return price(shop, shop.cell.makespan, shop.cell.hired, shop.cell.tardiness, shop.cell.spent)


@inline
def least_to_spend(shop: State) -> float:
    """A lower bound on what will have been spent in the end."""
    cell, least = shop.cell, shop.cell.spent
    for job in shop.jobs[: cell.jobs]:
        if job.step < job.end_step:
            least += shop.steps[job.step].least_cost + trip_cost(cell, 0.0, job.haul, job.mass, False)
            least += completion_cost(cell, job, job.ready + job.tail)
    return least


@inline
def setup_time(shop: Any, option: Record) -> float:
    """If the option were the next on its machine."""
    if not shop.cell.families or option.unloads:
        return 0.0
    place = shop.places[option.place]
    return shop.setups[place.table, place.family, option.family]


# Estimates, for rules.


@inline
def move_cost(shop: State, option: Record, empty: float, loaded: float, charges: bool) -> float:
    """What a move costs beyond the least, as the delay of all work that would cost as much."""
    cell, step = shop.cell, shop.steps[option.step]
    job = shop.jobs[step.job]
    later = shop.steps[option.step + 1].least_cost if option.step + 1 < job.end_step else 0.0
    detour = loaded + option.haul - job.haul if job.held == NONE else 0.0
    cost = operation_cost(cell, option, setup_time(shop, option)) + later - step.least_cost
    return (cost + trip_cost(cell, empty, detour, job.mass, charges)) / cell.time_price


@inline
def delay_price(shop: State, job: Record, end: float) -> float:
    """What it costs to delay a job that could be done by `end`, as a share of the price of time, times the jobs."""
    cell = shop.cell
    danger = 1 / (1 + max(job.due - end, 0.0) / (2 * cell.unit)) ** 2
    return job.weight * (cell.flow_cost + cell.tardiness_cost * danger) * cell.jobs / cell.time_price


@inline
def urgency(shop: State, job: Record, start: float) -> float:
    """How much sooner a job should go, by the price of its delay over the time that it still needs."""
    unit = shop.cell.unit
    ratio = delay_price(shop, job, start + job.tail) * unit / (unit + job.tail)
    return 4 * unit * ratio / (1 + ratio)
