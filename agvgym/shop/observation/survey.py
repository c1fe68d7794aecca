"""A survey of the whole shop, against which each row's features are measured."""

from typing import NamedTuple

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Index, Record
from agvgym.shop.simulation.carriers import driving_left, vehicles_on_offer
from agvgym.shop.simulation.driving import driving_time, least_transfer
from agvgym.shop.simulation.kernel import earliest_start
from agvgym.shop.simulation.rows import blend, delivery
from agvgym.shop.simulation.state import State

# At each place, jobs compete to start first, to be most urgent, to be the most urgent of those that are one step
# further away, and to be fetched first. Vehicles compete to get there first.
START, URGENCY, COMING, FETCH, ARRIVAL, CONTESTS = range(6)


class Survey(NamedTuple):
    """What the features of all rows are measured against."""

    now: float
    first_start: float
    first_end: float
    first_free: float
    best_blend: float
    longest_tail: float
    machine_end: float
    vehicle_end: float
    end: float
    horizon: float
    fleet: int
    open_jobs: int
    unstarted: int
    bottleneck: int


@inline
def _enter(contest: Record, job: int, value: float) -> None:
    """Without a branch, since no processor could predict it."""
    contest.job += (job - contest.job) * (value < contest.best)
    contest.best, contest.second = min(contest.best, value), min(contest.second, max(contest.best, value))


@inline
def rival(contest: Record, job: int) -> float:
    return contest.second if contest.job == job else contest.best


@inline
def hold_contests(shop: State) -> None:
    for place in range(shop.cell.places):
        for kind in range(CONTESTS):
            contest = shop.contests[place, kind]
            contest.best, contest.job, contest.second = NEVER, NONE, NEVER
    for index in range(vehicles_on_offer(shop)):
        vehicle = shop.vehicles[index]
        for place in range(shop.cell.places):
            _enter(
                shop.contests[place, ARRIVAL], index, vehicle.free + driving_time(shop, vehicle, vehicle.place, place)
            )
    for index in range(shop.cell.jobs):
        job = shop.jobs[index]
        if job.step == job.end_step:
            continue
        if shop.cell.vehicles and job.held == NONE:
            _enter(shop.contests[job.place, FETCH], index, job.ready)
        step = shop.steps[job.step]
        for number in range(step.first_option, step.end_option):
            option = shop.options[Index(number)]
            arrival = job.ready + least_transfer(shop, job.place, option.place)
            _enter(shop.contests[option.place, START], index, earliest_start(shop, option, arrival))
            _enter(shop.contests[option.place, URGENCY], index, -option.time - option.tail)
            if option.onward != NONE:
                onward = shop.options[Index(option.onward)]
                _enter(shop.contests[onward.place, COMING], index, -onward.time - onward.tail)


@inline
def take_survey(shop: State) -> Survey:
    cell = shop.cell
    now = first_start = first_end = first_free = best_blend = NEVER
    for row in shop.rows[: shop.episode.rows]:
        now, first_start, first_end = min(now, row.pickup), min(first_start, row.start), min(first_end, row.end)
        best_blend = min(best_blend, blend(shop, row))
    longest_tail, machine_end, open_jobs, unstarted, bottleneck = 0.0, 0.0, 0, 0, 0
    for job in shop.jobs[: cell.jobs]:
        longest_tail = max(longest_tail, job.tail)
        open_jobs += job.step < job.end_step
        unstarted += job.step == job.first_step and job.held == NONE
    for index in range(cell.places):
        place = shop.places[index]
        if place.options and max(place.free, now) + place.shared_work > machine_end:
            machine_end, bottleneck = max(place.free, now) + place.shared_work, index
    for vehicle in shop.vehicles[: vehicles_on_offer(shop)]:
        first_free = min(first_free, vehicle.free)
    fleet = max(cell.vehicles_used if cell.vehicle_price > 0 else cell.vehicles, 1)
    vehicle_end = estimate_vehicle_end(shop, fleet)
    end = max(cell.job_bound, now + longest_tail, machine_end, vehicle_end)
    horizon = max(end - now, cell.unit)
    return Survey(
        now,
        first_start,
        first_end,
        first_free,
        best_blend,
        longest_tail,
        machine_end,
        vehicle_end,
        end,
        horizon,
        fleet,
        open_jobs,
        unstarted,
        bottleneck,
    )


@inline
def estimate_vehicle_end(shop: State, fleet: int) -> float:
    cell = shop.cell
    charging = max(driving_left(shop) - 0.5 * fleet * cell.range, 0.0) * cell.charge_ratio
    return (cell.hauling - cell.haul_left + driving_left(shop) + charging + cell.handling * cell.steps_left) / fleet


@inline
def soonest_fetch(shop: State, vehicle: Record, place: int, free: float, job: int) -> tuple[float, float]:
    """The soonest pickup of any job but `job` by a vehicle free at `place`, and the empty travel to it."""
    soonest, empty = NEVER, 0.0
    for origin in range(shop.cell.places):
        drive = driving_time(shop, vehicle, place, origin)
        pickup = max(free + drive, rival(shop.contests[origin, FETCH], job))
        if pickup < soonest:
            soonest, empty = pickup, drive
    return soonest, empty


@inline
def best_finish(shop: State, index: int) -> float:
    """The earliest that the job of a row can finish by any of its rows, which stand together."""
    job, best = shop.rows[index].job, NEVER
    while index > 0 and shop.rows[index - 1].job == job:
        index -= 1
    while index < shop.episode.rows and shop.rows[index].job == job:
        best = min(best, shop.rows[index].end + shop.options[shop.rows[index].option].tail)
        index += 1
    return best


@inline
def meet_bottleneck(shop: State, row: Record, bottleneck: int) -> tuple[float, float]:
    """The lead and the work at the busiest machine, over this operation and the next three."""
    option, lead, work = shop.options[row.option], NEVER, 0.0
    clock = row.start if row.vehicle == NONE else delivery(shop, row)
    for ahead in range(4):
        there = option.place == bottleneck
        lead, work = min(lead, clock if there else NEVER), work + there * option.time
        if option.onward == NONE:
            break
        onward = shop.options[Index(option.onward)]
        clock = (clock + option.time if ahead else row.end) + least_transfer(shop, option.place, onward.place)
        option = onward
    return lead - shop.places[bottleneck].free, work
