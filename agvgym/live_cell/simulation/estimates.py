"""What a dispatcher can work out from the present: planned times, and the usual time of a repair."""

from agvgym.core.jit import inline
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.live_cell.simulation.events import asked_model, is_paused, setup_time, vehicle
from agvgym.live_cell.simulation.state import (
    CHARGING,
    FETCHING,
    HOMING,
    IDLE,
    QUEUED,
    QUEUEING,
    READY,
    SETTING_UP,
    WAITING,
    WORKING,
    State,
)
from agvgym.shop.simulation.driving import driving_time, gain_to, least_transfer, share_left


@inline
def unit(live: State) -> float:
    """The mean length of a step, over the jobs that have arrived."""
    return live.clock.work_seen / live.clock.steps_seen if live.clock.work_seen > 0 else 1.0


@inline
def time_left(live: State, resource: Record) -> float:
    """Until a resource is through with the very thing that it is doing, and is repaired."""
    now = resource.since if is_paused(resource) else live.clock.now
    left = 0.0 if resource.doing in (IDLE, WAITING, QUEUEING) else max(resource.expected - now, 0.0)
    if resource.doing == SETTING_UP:
        left += resource.work
    return left + (live.clock.repair_time if resource.down else 0.0)


@inline
def ready_in(live: State, job: Record) -> float:
    return time_left(live, live.resources[job.place]) if job.status == WORKING else 0.0


@inline
def charging_time(live: State, index: int) -> float:
    """Of a vehicle that is on its way to a pile."""
    carrier = vehicle(live, index)
    return gain_to(live.fleet[index], carrier.missing, carrier.charge_level) / live.cell.charge_rate


@inline
def asked_share(live: State, more: float) -> float:
    """What is left in the battery of the vehicle that is asked, after it has used so much more."""
    return share_left(live.cell, asked_model(live), live.resources[live.clock.asked].missing + more)


@inline
def approach(live: State, goal: int) -> float:
    """The drive of the vehicle that is asked."""
    return driving_time(live, asked_model(live), live.resources[live.clock.asked].place, goal)


@inline
def pile_wait(live: State, asking: int) -> float:
    """Until the vehicles that are charging, or ahead in the queue, are done."""
    wait, users = 0.0, 0
    for index in range(live.cell.vehicles):
        other = vehicle(live, index)
        if other.doing == CHARGING:
            wait, users = wait + time_left(live, other), users + 1
        elif other.doing in (HOMING, QUEUEING) and (asking == NONE or other.job < vehicle(live, asking).job):
            wait, users = wait + charging_time(live, index), users + 1
    return wait / live.cell.piles if 0 < live.cell.piles <= users else 0.0


@inline
def free_in(live: State, index: int) -> float:
    """Until a vehicle has finished its whole task."""
    carrier = vehicle(live, index)
    left = time_left(live, carrier)
    if carrier.doing in (FETCHING, WAITING):
        job = live.jobs[carrier.job]
        loaded = driving_time(live, live.fleet[index], job.place, carrier.place)
        return max(left, ready_in(live, job)) + loaded + live.cell.handling
    if carrier.doing in (HOMING, QUEUEING):
        return max(left, pile_wait(live, index)) + charging_time(live, index)
    return left


@inline
def count_backlogs(live: State) -> None:
    """For each place: the work that is there or on its way, and the jobs that want fetching."""
    for place in range(live.cell.places):
        backlog = live.backlogs[place]
        backlog.work, backlog.jobs, backlog.ready_jobs = time_left(live, live.resources[place]), 0, 0
        backlog.shortest_coming = backlog.first_ready = NEVER
    for index in live.present[: live.clock.present]:
        job = live.jobs[index]
        if job.status == QUEUED or job.vehicle != NONE:
            option = live.options[job.option]
            backlog = live.backlogs[option.place]
            backlog.work, backlog.jobs = backlog.work + option.time, backlog.jobs + 1
            if job.vehicle != NONE:
                backlog.shortest_coming = min(backlog.shortest_coming, free_in(live, job.vehicle) + option.time)
        elif job.step + (job.status == WORKING) < live.routes[index].end_step:
            backlog = live.backlogs[job.place]
            backlog.first_ready = min(backlog.first_ready, ready_in(live, job))
            backlog.ready_jobs += job.status == READY


@inline
def finish_by(live: State, job: Record, option: Record, pickup: float) -> float:
    """How soon a job could be finished if it went to this machine, behind the work there."""
    arrival = pickup + least_transfer(live, job.place, option.place)
    start = max(arrival, 0.0 if option.unloads else live.backlogs[option.place].work) + setup_time(live, option)
    return start + option.time + option.tail


@inline
def best_finish(live: State, job: Record, step: int, pickup: float) -> float:
    best = NEVER
    for option in live.options[live.steps[step].first_option : live.steps[step].end_option]:
        best = min(best, finish_by(live, job, option, pickup)) if option.safe else best
    return best
