"""What follows from a shop's data: tails, the unit of time, the fleet's averages, and the scale of rewards."""

import numpy as np

from agvgym.core.data.tolerance import TOLERANCE
from agvgym.core.jit import inline, kernel
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.core.kernels.stepping import set_scale
from agvgym.shop.simulation.costs import completion_cost, operation_cost, price, trip_cost
from agvgym.shop.simulation.decisions import begin
from agvgym.shop.simulation.driving import energy, lasts_from, least_driving, least_transfer, top_level
from agvgym.shop.simulation.state import State


@kernel
def prepare(shop: State, horizon: float) -> None:
    """`horizon` is when all that the starting state holds back is free."""
    cell, work, weights, dearest = shop.cell, 0.0, 0.0, 0.0
    drive, setup = longest_travel(shop) / _survey_fleet(shop), _longest_setup(shop)
    for job_number in range(cell.jobs):
        job, least_cost = shop.jobs[job_number], 0.0
        trip = 3 * drive + cell.handling + energy(cell, 2 * drive, drive, job.mass) / cell.charge_rate
        for number in range(job.end_step - 1, job.first_step - 1, -1):
            step = shop.steps[number]
            step.job, step.operation, step.shortest, longest = job_number, number - job.first_step, NEVER, 0.0
            step.least_cost = NEVER
            for option in shop.options[step.first_option : step.end_option]:
                option.step, step.least_cost = number, min(step.least_cost, least_cost + option.cost)
                dearest += operation_cost(cell, option, setup) + trip_cost(cell, 2 * drive, drive, job.mass, True)
                option.tail, option.haul, option.onward, option.safe = 0.0, 0.0, NONE, True
                if number + 1 < job.end_step:
                    option.tail, option.haul, option.onward, option.safe = _way_on(shop, job, option.place, number + 1)
                step.shortest, longest = min(step.shortest, option.time), max(longest, option.time)
            horizon, least_cost = horizon + (longest + setup + trip), step.least_cost
        job.first_tail, job.first_haul, _, _ = _way_on(shop, job, job.origin, job.first_step)
        work, weights = work + job.first_tail, weights + job.weight
    cell.unit = work / cell.steps if work > 0 else 1.0
    for start in shop.starts[: max(cell.vehicles, cell.piles)]:
        horizon += start.missing / cell.charge_rate + drive * cell.charge_ratio
    horizon *= cell.levels  # a charge may be made again, to each higher level
    for job in shop.jobs[: cell.jobs]:
        dearest += completion_cost(cell, job, horizon)
    cell.ceiling = price(shop, horizon, cell.vehicles, weights * horizon, dearest) + 1
    cell.time_price = cell.makespan_weight + weights * (cell.flow_cost + cell.tardiness_cost / 2) / 2
    cell.time_price = cell.time_price or dearest / (100 * cell.steps * cell.unit) or 1.0
    begin(shop)
    set_scale(shop.episode)
    machines = 0
    for place in shop.places[: cell.places]:
        machines += place.options > 0
    cell.machines = max(machines, 1)


@inline
def _survey_fleet(shop: State) -> float:
    """Returns the speed of the slowest vehicle."""
    cell, vehicles, masses, heaviest, usable = shop.cell, shop.vehicles[: shop.cell.vehicles], 0.0, 0.0, 0.0
    for job in shop.jobs[: cell.jobs]:
        masses, heaviest = masses + job.mass, max(heaviest, job.mass)
    slowest = fastest = vehicles[0].speed if cell.vehicles else 1.0
    cell.least_price = 1.0
    for vehicle in vehicles:
        vehicle.allowance, vehicle.barred = vehicle.capacity - cell.reserve + TOLERANCE * vehicle.capacity, False
        vehicle.pace, slowest, fastest = 1 / vehicle.speed, min(slowest, vehicle.speed), max(fastest, vehicle.speed)
        usable, cell.least_price = usable + vehicle.capacity - cell.reserve, min(cell.least_price, vehicle.price)
    cell.pace, cell.power = 1 / fastest, cell.consumption + cell.mass_consumption * masses / (1.5 * cell.jobs)
    cell.range = usable / (cell.vehicles * cell.power) if cell.power else 0.0
    cell.charge_ratio = cell.power / cell.charge_rate
    _rank_vehicles(shop, heaviest)
    return slowest


@inline
def _rank_vehicles(shop: State, heaviest: float) -> None:
    """By price over speed. The first is the best of those that carry every job."""
    vehicles, first = shop.vehicles[: shop.cell.vehicles], 0
    for index in range(len(vehicles)):
        vehicle, rival = vehicles[index], vehicles[first]
        if (vehicle.payload < heaviest, _dearness(vehicle)) < (rival.payload < heaviest, _dearness(rival)):
            first = index
    for index in range(len(vehicles)):
        vehicle = vehicles[index]
        vehicle.rank = index if shop.cell.alike else 0
        for other in range(0 if shop.cell.alike else len(vehicles)):
            ours = index != first, _dearness(vehicle), index
            vehicle.rank += (other != first, _dearness(vehicles[other]), other) < ours


@inline
def _dearness(vehicle: Record) -> float:
    return vehicle.price / vehicle.speed


@inline
def longest_travel(shop: State) -> float:
    longest = 0.0
    for origin, destination in np.ndindex(shop.cell.places, shop.cell.places):
        longest = max(longest, float(shop.travel[origin, destination]))
    return longest


@inline
def _longest_setup(shop: State) -> float:
    longest, size = 0.0, shop.cell.families + 1
    for table, before, after in np.ndindex(len(shop.setups), size, size):
        longest = max(longest, float(shop.setups[table, before, after]))
    return longest


@inline
def _way_on(shop: State, job: Record, place: int, number: int) -> tuple[float, float, int, bool]:
    """The tail, haul, next option and safety of a job that stands at `place` before step `number`."""
    step = shop.steps[number]
    tail, haul, onward, safe = NEVER, NEVER, NONE, False
    for index in range(step.first_option, step.end_option):
        option = shop.options[index]
        transfer = least_transfer(shop, place, option.place)
        if transfer + option.time + option.tail < tail:
            tail, onward = transfer + option.time + option.tail, index
        haul = min(haul, least_driving(shop, place, option.place) + option.haul)
        safe = safe or (option.safe and _is_in_range(shop, job, place, option.place))
    return tail, haul, onward, safe


@inline
def _is_in_range(shop: State, job: Record, origin: int, destination: int) -> bool:
    """For some vehicle that is fresh from the charger."""
    for vehicle in shop.vehicles[: min(shop.cell.vehicles, 1) if shop.cell.alike else shop.cell.vehicles]:
        if lasts_from(shop, vehicle, top_level(shop), job.mass, origin, destination):
            return True
    return origin == destination or not shop.cell.vehicles
