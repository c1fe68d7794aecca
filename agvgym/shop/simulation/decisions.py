"""An episode in the shop: carrying out a row, and the lower bound whose rise is the negative reward."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.shop.simulation.carriers import vehicles_on_offer
from agvgym.shop.simulation.costs import lateness, least_to_spend, objective, price
from agvgym.shop.simulation.kernel import carry, charge, clear, process
from agvgym.shop.simulation.rows import CARRY, CHARGE, HOLD, MOVE, list_rows
from agvgym.shop.simulation.state import State


@routine
def begin(shop: State) -> None:
    cell = shop.cell
    clear(shop)
    cell.chosen, cell.holding, cell.steps_left, cell.tuned_at = NONE, False, cell.steps, NONE
    cell.fleet_of_rule[:] = 0
    for place in shop.places[: cell.places]:
        place.options, place.fixed_work, place.shared_work = 0, 0.0, 0.0
    for step in shop.steps[: cell.steps]:
        count_work(shop, step, 1)
    _bound(shop)
    go_on(shop)


@routine
def act(shop: State, action: int) -> None:
    cell, row = shop.cell, shop.rows[action]
    job, option = shop.jobs[row.job], shop.options[row.option]
    if row.kind == MOVE:
        cell.chosen = row.option
    elif row.kind == HOLD:
        cell.holding = True
    elif row.kind == CHARGE:
        charge(shop, shop.vehicles[row.vehicle], row.charge_level)
    else:
        if row.kind == CARRY:
            carry(shop, job, option.place, row.vehicle)
        if cell.holding:
            job.held, job.tail, job.haul = row.option, option.time + option.tail, option.haul
        else:
            count_work(shop, shop.steps[job.step], -1)
            process(shop, job, option)
            cell.steps_left -= 1
        cell.chosen, cell.holding = NONE, False
        _bound(shop)
    go_on(shop)


@inline
def go_on(shop: State) -> None:
    list_rows(shop)
    episode = shop.episode
    episode.elapsed = shop.cell.makespan
    episode.feasible = episode.rows > 0 or shop.cell.steps_left == 0
    if episode.rows == 0:
        episode.cost = objective(shop) if episode.feasible else shop.cell.ceiling


@inline
def count_work(shop: State, step: Record, sign: int) -> None:
    choices = step.end_option - step.first_option
    for option in shop.options[step.first_option : step.end_option]:
        if not option.unloads:
            place = shop.places[option.place]
            place.options += sign
            place.shared_work += sign * option.time / choices
            place.fixed_work += sign * option.time * (choices == 1)


@inline
def _bound(shop: State) -> None:
    """Bound the objective by each job's tail, each machine's own work, and the hauling left to share."""
    cell = shop.cell
    cell.job_bound = cell.machine_bound = cell.haul_left = tardiness = 0.0
    for job in shop.jobs[: cell.jobs]:
        cell.job_bound = max(cell.job_bound, job.ready + job.tail)
        cell.haul_left += job.haul
        tardiness += lateness(job, job.ready + job.tail)
    for place in shop.places[: cell.places]:
        if place.options and place.fixed_work > 1e-9 * cell.unit:
            cell.machine_bound = max(cell.machine_bound, place.free + place.fixed_work)
    cell.hauling = cell.haul_left
    for vehicle in shop.vehicles[: vehicles_on_offer(shop)]:
        cell.hauling += vehicle.dropped
    floor, cost = max(cell.job_bound, cell.machine_bound), NEVER
    cell.makespan_bound, spent = floor, 0.0 if cell.is_plain else least_to_spend(shop)
    fewest = max(cell.vehicles_used, int(cell.haul_left > 0)) if cell.vehicle_price > 0 else cell.vehicles
    for fleet in range(fewest, cell.vehicles + 1):
        makespan = max(floor, cell.hauling / max(fleet, 1))
        hired = cell.hired + (fleet - cell.vehicles_used) * cell.least_price
        if price(shop, makespan, hired, tardiness, spent) < cost:
            cost, cell.makespan_bound = price(shop, makespan, hired, tardiness, spent), makespan
    shop.episode.cost = cost
