"""What the tokens are measured against: the machines' loads, the present, and a bound on the end."""

import numpy as np

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record, signed
from agvgym.shop.observation.tokens.layout import MOST_JOBS, Frame, Workspace
from agvgym.shop.simulation.carriers import vehicles_on_offer
from agvgym.shop.simulation.costs import urgency
from agvgym.shop.simulation.driving import driving_time
from agvgym.shop.simulation.state import State


@inline
def open_options(shop: State, job: Record, number: int) -> tuple[int, int]:
    """The first and the end of those that a step still has."""
    step, fixed = shop.steps[number], job.held if number == job.step else NONE
    if step.first_option <= shop.cell.chosen < step.end_option:
        fixed = shop.cell.chosen
    return (step.first_option, step.end_option) if fixed == NONE else (fixed, fixed + 1)


@inline
def appeal(shop: State, option: Record) -> float:
    speed = 1 / (option.time / shop.cell.unit + 0.05)
    return speed * speed


@inline
def total_appeal(shop: State, first: int, end: int) -> float:
    total = 0.0
    for option in shop.options[first:end]:
        total += appeal(shop, option)
    return total + 1e-300


@inline
def weigh_loads(shop: State, work: Workspace) -> None:
    for site in work.sites[: shop.cell.places]:
        site.token, site.load, site.waiting, site.first, site.first_job, site.second = (
            NONE,
            0.0,
            0.0,
            NEVER,
            NONE,
            NEVER,
        )
    for index in range(shop.cell.jobs):
        job = shop.jobs[index]
        if job.held != NONE:
            work.sites[shop.options[job.held].place].waiting += shop.options[job.held].time
        for number in range(signed(job.step), job.end_step):
            first, end = open_options(shop, job, number)
            total = total_appeal(shop, first, end)
            for option in shop.options[first:end]:
                site = work.sites[option.place]
                site.load += option.time * appeal(shop, option) / total
                _enter(site, index, job.ready + max(job.tail - option.tail - option.time, 0.0))


@inline
def _enter(site: Record, job: int, arrival: float) -> None:
    """Keep the two soonest arrivals of different jobs."""
    if arrival < site.first:
        site.second = site.second if site.first_job == job else site.first
        site.first, site.first_job = arrival, job
    elif job != site.first_job:
        site.second = min(site.second, arrival)


@inline
def rival_arrival(site: Record, job: int) -> float:
    return site.second if site.first_job == job else site.first


@inline
def pick_jobs(shop: State, work: Workspace) -> float:
    """Mark the jobs to show, which in a large shop are the most pressing. Returns when the first can begin."""
    lines, left, now = work.lines[: shop.cell.jobs], 0, NEVER
    for index in range(len(lines)):
        job, line = shop.jobs[index], lines[index]
        line.token, line.rank = NONE, NEVER
        if job.step < job.end_step:
            _foresee(shop, job, line)
            left, now = left + 1, min(now, line.begin)
    lines[shop.rows[0].job].rank = -NEVER  # so that some row is always shown
    for line in lines:
        line.token = 0 if line.rank < NEVER and left <= MOST_JOBS else NONE
    for _ in range(MOST_JOBS if left > MOST_JOBS else 0):
        best, least = 0, NEVER
        for index in range(len(lines)):
            if lines[index].token == NONE and lines[index].rank < least:
                best, least = index, lines[index].rank
        lines[best].token = 0
    return now


@inline
def _foresee(shop: State, job: Record, line: Record) -> None:
    pickup = free = line.approach = NEVER
    first, end = open_options(shop, job, signed(job.step))
    line.begin = NEVER
    for vehicle in shop.vehicles[: vehicles_on_offer(shop)]:
        approach = driving_time(shop, vehicle, vehicle.place, job.place)
        pickup, line.approach = min(pickup, vehicle.free + approach), min(line.approach, approach)
    for option in shop.options[first:end]:
        free = min(free, shop.places[option.place].free)
        is_carried = shop.cell.vehicles > 0 and option.place != job.place
        line.begin = min(line.begin, max(job.ready, pickup if is_carried else shop.places[option.place].free))
    line.rank = max(line.begin, free) - 0.05 * job.tail - urgency(shop, job, line.begin)


@inline
def frame_of(shop: State, work: Workspace, now: float) -> Frame:
    cell, bound, busy = shop.cell, max(shop.cell.makespan, now + 1e-3 * shop.cell.unit), 0.0
    for index in range(cell.places):
        bound = max(bound, max(shop.places[index].free, now) + work.sites[index].load)
    for job in shop.jobs[: cell.jobs]:
        bound = max(bound, max(job.ready, now) + job.tail)
    if not cell.vehicles:
        return Frame(now, bound, 0.0)
    for vehicle in shop.vehicles[: vehicles_on_offer(shop)]:
        busy += max(vehicle.free - now, 0.0)
    driving = 1.7 * cell.haul_left + cell.handling * cell.steps_left  # with the empty drives that it usually takes
    return Frame(now, bound, bound - now - (busy + driving) / cell.vehicles)


@inline
def hiring_gain(shop: State, frame: Frame) -> float:
    """The time that a further vehicle would save, less its price as a time. It is 0 where vehicles are free."""
    cell = shop.cell
    if not (cell.vehicle_price and 0 < cell.vehicles_used < cell.vehicles):
        return 0.0
    driving = 1.7 * cell.haul_left + cell.handling * cell.steps_left
    for vehicle in shop.vehicles[: cell.vehicles]:
        driving += max(vehicle.free - frame.now, 0.0)
    # The machines and the vehicles also wait for each other, so the end is later than either alone needs.
    work, fleet = frame.bound - frame.now, cell.vehicles_used
    saved = np.hypot(work, driving / fleet) - np.hypot(work, driving / (fleet + 1))
    return saved - cell.vehicle_price * cell.least_price / cell.time_price
