"""The simulator: what happens next, once all who could decide have done so."""

from agvgym.core.jit import inline, routine
from agvgym.core.kernels.records import NEVER, NONE, Record
from agvgym.live_cell.simulation.state import (
    CARRYING,
    CHARGING,
    COSTS,
    FETCHING,
    FLOW_TIME,
    HOMING,
    IDLE,
    MACHINING,
    MAKESPAN,
    QUEUED,
    QUEUEING,
    READY,
    RIDING,
    SETTING_UP,
    TARDINESS,
    UNAVAILABLE,
    WAITING,
    State,
)
from agvgym.shop.simulation.costs import trip_cost
from agvgym.shop.simulation.driving import driving_time, gain_to


@inline
def vehicle(live: State, index: int) -> Record:
    return live.resources[live.cell.places + index]


@inline
def asked_model(live: State) -> Record:
    """The data of the vehicle that is asked, or of any where a machine is."""
    return live.fleet[max(live.clock.asked - live.cell.places, 0)]


@inline
def is_paused(resource: Record) -> bool:
    return resource.down > 0 and resource.doing in (MACHINING, FETCHING, CARRYING, HOMING, SETTING_UP)


@inline
def set_about(live: State, resource: Record, doing: int, planned: float, factor: float) -> None:
    resource.doing, resource.planned, resource.expected = doing, planned, live.clock.now + planned
    resource.until = planned * factor + (0.0 if is_paused(resource) else live.clock.now)


@inline
def setup_time(live: State, option: Record) -> float:
    """If the option's machine chose it next."""
    if not live.cell.families or option.unloads:
        return 0.0
    return live.setups[live.first_places[option.place].table, live.resources[option.place].family, option.family]


@inline
def start_work(live: State, machine: Record) -> None:
    job = live.jobs[machine.job]
    live.log[job.step].start = live.clock.now
    set_about(live, machine, MACHINING, machine.work, live.log[job.step].work_factor)


@inline
def spend(live: State, cost: float) -> None:
    """By planned times, as a battery is drained."""
    if live.clock.objective == COSTS:
        live.episode.cost += cost


@routine
def pass_time(live: State) -> None:
    """Go to the next event, and let it happen."""
    clock, cell = live.clock, live.cell
    arrival = live.routes[live.arrivals[clock.arrived]].release if clock.arrived < clock.closing else NEVER
    outage = live.outages[clock.next_outage].time if clock.next_outage < clock.outages else NEVER
    first, done = NONE, NEVER
    for index in range(cell.places + cell.vehicles):
        resource = live.resources[index]
        resource.asked = False
        end = (NEVER if resource.until else clock.now) if is_paused(resource) else resource.until
        if resource.doing not in (IDLE, WAITING, QUEUEING) and end < done:
            first, done = index, end
    moment = min(arrival, outage, done, _next_pile_release(live))
    _pay(live, moment)
    if moment == done:
        _complete(live, first)
    elif moment == outage:
        _break_or_mend(live, live.outages[clock.next_outage])
    elif moment == arrival:
        _admit(live, live.arrivals[clock.arrived])
    _plug_in(live)


@inline
def _pay(live: State, moment: float) -> None:
    clock, episode = live.clock, live.episode
    if clock.objective == FLOW_TIME:
        episode.cost += (moment - clock.now) * clock.weight_present / clock.weights
    elif clock.objective == MAKESPAN:
        episode.cost = moment
    else:
        spend(live, (moment - clock.now) * (live.cell.makespan_weight + live.cell.flow_cost * clock.weight_present))
        for index in live.present[: clock.present]:
            route = live.routes[index]
            episode.cost += _price_of_lateness(live, route) * max(moment - max(clock.now, route.due), 0.0)
    clock.now, episode.elapsed = moment, moment


@inline
def _price_of_lateness(live: State, route: Record) -> float:
    objective = live.clock.objective
    return route.counted * (live.cell.tardiness_cost if objective == COSTS else 1.0 * (objective == TARDINESS))


@inline
def _admit(live: State, index: int) -> None:
    clock, route, job = live.clock, live.routes[index], live.jobs[index]
    job.status, job.step, job.place, job.since = READY, route.first_step, route.origin, clock.now
    job.option = job.vehicle = NONE
    live.present[clock.present] = index
    clock.arrived, clock.present, clock.surprises = clock.arrived + 1, clock.present + 1, clock.surprises + 1
    clock.work_seen = clock.work_seen + route.first_tail
    clock.steps_seen = clock.steps_seen + route.end_step - route.first_step
    live.episode.cost += max(clock.now - route.due, 0.0) * _price_of_lateness(live, route)
    clock.weight_present += route.counted
    for step in live.steps[route.first_step : route.end_step]:
        for option in live.options[step.first_option : step.end_option]:
            live.resources[option.place].demand += option.time / (step.end_option - step.first_option)
    _leave_if_finished(live, index)


@inline
def _break_or_mend(live: State, outage: Record) -> None:
    clock, resource = live.clock, live.resources[outage.resource]
    clock.next_outage, clock.surprises, paused = clock.next_outage + 1, clock.surprises + 1, is_paused(resource)
    resource.down += outage.change
    if is_paused(resource) and not paused:
        resource.until, resource.since = resource.until - clock.now, clock.now
    elif paused and not is_paused(resource):
        resource.until, resource.expected = resource.until + clock.now, resource.expected + clock.now - resource.since


@inline
def _complete(live: State, index: int) -> None:
    resource, now = live.resources[index], live.clock.now
    doing, resource.doing, resource.rested = resource.doing, IDLE, False
    if doing == HOMING:
        resource.doing, resource.since = QUEUEING, now
    elif doing == CHARGING:
        resource.missing -= gain_to(live.fleet[index - live.cell.places], resource.missing, resource.charge_level)
    elif doing == SETTING_UP:
        start_work(live, resource)
    elif doing != UNAVAILABLE:
        job = live.jobs[resource.job]
        if doing == MACHINING:
            job.status, job.step, job.since = READY, job.step + 1, now
            job.option = job.option if job.vehicle != NONE else NONE
        elif doing == FETCHING:
            resource.doing = WAITING
        else:
            job.status, job.place, job.since, job.vehicle = QUEUED, resource.place, now, NONE
        if job.status == READY and job.vehicle != NONE and vehicle(live, job.vehicle).doing == WAITING:
            _pick_up(live, job)
        _leave_if_finished(live, resource.job)


@inline
def _pick_up(live: State, job: Record) -> None:
    carrier, log = vehicle(live, job.vehicle), live.log[job.step]
    job.status, log.pickup, carrier.since = RIDING, live.clock.now, live.clock.now
    loaded = driving_time(live, live.fleet[job.vehicle], job.place, carrier.place)
    set_about(live, carrier, CARRYING, loaded, log.loaded_factor)
    carrier.until += live.cell.handling  # which is not uncertain
    carrier.expected += live.cell.handling


@inline
def _leave_if_finished(live: State, index: int) -> None:
    job, clock, end = live.jobs[index], live.clock, live.routes[index].end_step
    if job.step == end - 1 and job.status in (READY, QUEUED):
        last = live.options[live.steps[job.step].first_option]
        job.step += last.unloads and last.place == job.place
    if job.step == end:
        kept = 0
        for other in live.present[: clock.present]:
            live.present[kept], kept = other, kept + (other != index)
        clock.present = kept
        clock.weight_present = clock.weight_present - live.routes[index].counted if kept else 0.0


@inline
def _next_pile_release(live: State) -> float:
    """When a pile that the starting state holds comes free."""
    soonest = NEVER
    for start in live.starts[: live.cell.piles]:
        soonest = min(soonest, start.pile_free) if start.pile_free > live.clock.now else soonest
    return soonest


@inline
def _plug_in(live: State) -> None:
    """Give a free pile to the vehicle that has queued longest, for as long as there are both."""
    cell, now = live.cell, live.clock.now
    while True:
        busy, first = 0, NONE
        for start in live.starts[: cell.piles]:
            busy += start.pile_free > now
        for index in range(cell.vehicles):
            other = vehicle(live, index)
            busy += other.doing == CHARGING
            if other.doing == QUEUEING and (first == NONE or other.since < vehicle(live, first).since):
                first = index
        if first == NONE or 0 < cell.piles <= busy:
            return
        queuer = vehicle(live, first)
        live.charges[queuer.job].start = now  # while it charges, a vehicle's `job` is its entry in that log
        spend(live, trip_cost(cell, queuer.detour, 0.0, 0.0, True))  # only now is it a part of the history
        gain = gain_to(live.fleet[first], queuer.missing, queuer.charge_level)
        set_about(live, queuer, CHARGING, gain / cell.charge_rate, 1.0)
