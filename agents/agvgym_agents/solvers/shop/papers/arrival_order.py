"""Decoding as Li et al. (2022) schedule: machines serve in order of arrival, and vehicles charge when forced."""

from typing import NamedTuple

import numpy as np

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE
from agvgym.shop.simulation.costs import objective
from agvgym.shop.simulation.kernel import can_carry, can_carry_charged, carry, charge, clear, process
from agvgym.shop.simulation.state import State


class Routes(NamedTuple):
    """Scratch space: the trips that a chromosome gives each vehicle, as linked lists of steps."""

    head: np.ndarray  # by vehicle
    tail: np.ndarray
    following: np.ndarray  # by step
    origin: np.ndarray  # by step; NONE where there is no trip
    standing: np.ndarray  # the jobs whose next step needs no trip

    @staticmethod
    def of(shop: State) -> "Routes":
        sizes = len(shop.vehicles), len(shop.vehicles), len(shop.steps), len(shop.steps), len(shop.jobs)
        return Routes(*(np.zeros(size, np.int64) for size in sizes))


@routine
def decode(shop: State, routes: Routes, order: np.ndarray, options: np.ndarray, carriers: np.ndarray) -> float:
    """Build the schedule. Returns the objective, with the paper's tie-break for the vehicles' total travel."""
    _list_routes(shop, routes, order, options, carriers)
    clear(shop)
    standing, driving = 0, 0.0
    for index in range(len(shop.jobs)):
        standing = _note_if_standing(shop, routes, index, standing)
    for carrier in range(len(shop.vehicles)):
        driving += _charge_if_forced(shop, routes, options, carrier)
    # Always taking the next arrival at any machine is what makes machines serve in that order.
    for _ in range(len(order)):
        soonest, carrier, slot = NEVER, NONE, NONE
        for candidate in range(len(shop.vehicles)):
            arrival = _next_arrival(shop, routes, options, candidate)
            if arrival < soonest:
                soonest, carrier = arrival, candidate
        for candidate in range(standing):
            if shop.jobs[routes.standing[candidate]].ready <= soonest:
                soonest, slot = shop.jobs[routes.standing[candidate]].ready, candidate
        index = routes.standing[slot] if slot != NONE else shop.steps[routes.head[carrier]].job
        job = shop.jobs[index]
        option = shop.options[options[job.step]]
        if slot != NONE:
            standing -= 1
            routes.standing[slot] = routes.standing[standing]
        else:
            vehicle = shop.vehicles[carrier]
            if not can_carry(shop, vehicle, job.mass, job.place, option.place):
                return NEVER
            driving += shop.travel[vehicle.place, job.place] + shop.travel[job.place, option.place]
            carry(shop, job, option.place, carrier)
            routes.head[carrier] = routes.following[job.step]
            driving += _charge_if_forced(shop, routes, options, carrier)
        process(shop, job, option)
        standing = _note_if_standing(shop, routes, index, standing)
    return objective(shop) + 0.0001 * driving


@inline
def _list_routes(shop: State, routes: Routes, order: np.ndarray, options: np.ndarray, carriers: np.ndarray) -> None:
    routes.head.fill(NONE)
    for job in shop.jobs:
        job.step, job.place = job.first_step, job.origin
    for position in range(len(order)):
        job, carrier = shop.jobs[order[position]], carriers[position]
        step, place = job.step, shop.options[options[job.step]].place
        routes.origin[step] = job.place if len(shop.vehicles) and place != job.place else NONE
        if routes.origin[step] != NONE:
            if routes.head[carrier] == NONE:
                routes.head[carrier] = step
            else:
                routes.following[routes.tail[carrier]] = step
            routes.tail[carrier], routes.following[step] = step, NONE
        job.step, job.place = step + 1, place


@inline
def _note_if_standing(shop: State, routes: Routes, index: int, standing: int) -> int:
    job = shop.jobs[index]
    if job.step == job.end_step or routes.origin[job.step] != NONE:
        return standing
    routes.standing[standing] = index
    return standing + 1


@inline
def _next_arrival(shop: State, routes: Routes, options: np.ndarray, carrier: int) -> float:
    """When a vehicle can make its next delivery; never, while that job still has an earlier step to make."""
    step, vehicle = routes.head[carrier], shop.vehicles[carrier]
    if step == NONE or shop.jobs[shop.steps[step].job].step != step:
        return NEVER
    job = shop.jobs[shop.steps[step].job]
    pickup = max(vehicle.free + shop.travel[vehicle.place, job.place], job.ready)
    return pickup + shop.travel[job.place, shop.options[options[step]].place]


@inline
def _charge_if_forced(shop: State, routes: Routes, options: np.ndarray, carrier: int) -> float:
    """Charge a vehicle that could not make its next trip. Returns the time that it drives for that."""
    step, vehicle = routes.head[carrier], shop.vehicles[carrier]
    if step == NONE:
        return 0.0
    origin, destination = routes.origin[step], shop.options[options[step]].place
    if can_carry(shop, vehicle, 1.0, origin, destination):
        return 0.0
    if not can_carry_charged(shop, vehicle, 1.0, 1.0, origin, destination):
        return 0.0
    drive = shop.travel[vehicle.place, shop.cell.charger]
    charge(shop, vehicle, 1.0)
    return drive
